"""The leaves of a tree, grouped by purpose."""
