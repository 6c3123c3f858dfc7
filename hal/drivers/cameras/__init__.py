"""Camera images for the operator. No behaviour uses them."""
