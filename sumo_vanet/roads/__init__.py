"""Networks and segments as arrays."""
