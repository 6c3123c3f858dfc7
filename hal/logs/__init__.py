"""Other systems' recordings: CARMEN logs, and ROS 1 and ROS 2 bags with no ROS installed."""

from hal.logs.frames import read_frames
from hal.logs.laser_log import Choices, LaserLog, Sweep
from hal.logs.mapper import MappedLog, build_map
from hal.logs.opening import open_laser_log

__all__ = [
    "Choices",
    "LaserLog",
    "MappedLog",
    "Sweep",
    "build_map",
    "open_laser_log",
    "read_frames",
]
