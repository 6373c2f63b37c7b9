"""Reading the tables in which cities publish their traffic: counts, trips between zones, daily profiles."""
