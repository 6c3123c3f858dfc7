"""The sources of the base's motion. The values are those of `source` in the link's status."""

from enum import StrEnum


class MotionSource(StrEnum):
    NONE = ""
    JOYSTICK = "joystick"
    HEADING = "heading"
    WAYPOINTS = "waypoints"
    WANDERING = "wandering"  # the shared level, with no joystick input
    EXPLORING = "exploring"  # the autonomous level, with no task
    MISSION = "mission"
    TARGET = "target"
    LEVEL = "level"  # a user's own level tree requests motion without an order
    REFLEX = "reflex"
    REMOTE = "remote"  # the base's own remote control
    COASTING = "coasting"  # no motion is requested, but the base is not yet at rest
