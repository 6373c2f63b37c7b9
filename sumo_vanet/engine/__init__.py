"""The live loop: SUMO → frames → controllers → actions → SUMO. It knows the protocol, and no feature."""
