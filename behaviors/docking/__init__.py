"""Docking at a taught pose, by scan matching."""
