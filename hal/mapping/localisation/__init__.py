"""The parts of `hal.attributes.pose`: from wheels, gyro, lidar and GPS to one pose."""
