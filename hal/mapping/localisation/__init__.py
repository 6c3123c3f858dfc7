"""Localisation: fuses wheels, gyro, lidar and GPS into one pose. `pose` is the entry point."""
