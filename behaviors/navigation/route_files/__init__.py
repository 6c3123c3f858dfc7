"""Readers for route files that other programs save."""
