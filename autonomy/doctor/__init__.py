"""Finding out what is wrong with a robot's devices, or with its file."""
