"""The robot's state, fused from whichever sensors it has."""
