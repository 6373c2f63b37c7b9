"""The built-in live features. Each is a controller like a user's, and `built_in.py` lists them."""
