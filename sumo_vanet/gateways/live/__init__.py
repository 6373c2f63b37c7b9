"""Gateway selection as a controller."""
