"""Real devices, in real time."""
