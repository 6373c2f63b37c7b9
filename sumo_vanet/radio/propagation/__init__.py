"""Path loss and fading, one model to a file. The packet channel and the link budget both use them."""
