"""The algorithms under the nodes: plain functions on arrays."""
