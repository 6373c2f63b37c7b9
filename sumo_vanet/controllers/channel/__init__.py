"""Carrying messages in a live run: on the ideal disc, or packet by packet."""
