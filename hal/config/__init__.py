"""The pydantic models of the robot file. Nothing here imports a driver."""
