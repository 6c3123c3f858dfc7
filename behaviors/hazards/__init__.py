"""Seeking and avoiding hazards."""
