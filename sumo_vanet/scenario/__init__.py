"""What a scenario says: network, demand, radio, survey and placement."""
