"""Facility location, to which both the delay and the intersection problem reduce."""
