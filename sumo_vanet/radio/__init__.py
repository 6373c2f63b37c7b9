"""RSU types, connectivity formulas and their measured counterparts."""
