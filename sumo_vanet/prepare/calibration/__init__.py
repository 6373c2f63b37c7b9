"""Fitting demand to traffic counts."""
