"""What the robot knows of itself, fused from whichever sensors it has."""
