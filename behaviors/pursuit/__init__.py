"""Noticing what has changed, and following it."""
