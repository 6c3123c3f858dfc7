"""The 2D simulator, which stands in for a robot's devices."""
