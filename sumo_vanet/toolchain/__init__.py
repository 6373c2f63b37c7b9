"""SUMO's programs: finding them, running them and knowing their options."""
