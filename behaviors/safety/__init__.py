"""The guard, and conditions on the robot's state."""
