"""Builds py_trees trees from mission files, and runs them."""
