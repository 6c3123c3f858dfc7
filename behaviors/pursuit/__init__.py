"""Detecting changes, and following them."""
