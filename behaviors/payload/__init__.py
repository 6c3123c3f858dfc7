"""Cameras and arms."""
