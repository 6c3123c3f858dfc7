"""Checks and filters readings, and places each at the robot's pose when it was measured."""
