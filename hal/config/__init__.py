"""Every model of the robot file. Nothing here imports a driver."""
