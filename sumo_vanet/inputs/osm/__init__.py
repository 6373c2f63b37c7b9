"""OpenStreetMap data, from each form that it is saved in to one form in memory."""
