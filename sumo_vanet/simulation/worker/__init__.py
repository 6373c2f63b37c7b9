"""What runs in SUMO's own process. It imports little, so that it starts quickly."""
