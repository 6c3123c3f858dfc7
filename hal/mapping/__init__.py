"""Mapping and localisation."""
