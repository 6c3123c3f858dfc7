"""Hazard readings, and what follows from them: bands, dose, a surface and sources."""
