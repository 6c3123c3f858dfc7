"""Nodes that return along the trail, or repeat a taught path."""
