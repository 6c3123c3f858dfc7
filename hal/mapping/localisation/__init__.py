"""The parts of `hal.mapping.localisation.pose`: from wheels, gyro, lidar and GPS to one pose."""
