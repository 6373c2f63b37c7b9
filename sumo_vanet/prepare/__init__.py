"""Turning a scenario into files that SUMO can run."""
