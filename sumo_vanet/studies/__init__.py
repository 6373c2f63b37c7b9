"""The papers' experiments and users' sweeps: many runs, stored as they end, and what they show together."""
