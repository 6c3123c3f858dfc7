"""Nodes that move the robot."""
