"""Hazard readings, and what is derived from them: bands, dose, a hazard map and sources."""
