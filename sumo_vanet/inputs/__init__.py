"""Readers that turn users' files into the package's objects."""
