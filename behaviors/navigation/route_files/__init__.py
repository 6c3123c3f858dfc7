"""Routes as other programs save them."""
