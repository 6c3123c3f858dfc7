"""Robots and worlds for the tests."""

import functools

from autonomy import testing
from hal.description import RobotDescription, load_robot
from hal.sim.world import Box, Wall, World, load_world

IDEAL = {"sweep": False, "scan_delay": 0, "split_beams": 0, "turn_gain": 1}  # for `simulation`
_NO_CORNERS = {"corner_speed": None}
_shipped_world = functools.cache(load_world)


def _brisk(name):
    """With no corner speed: going fast is the harder test of all else, and the shorter."""
    shipped = load_robot(name)
    return shipped.model_copy(update={"safety": shipped.safety.model_copy(update=_NO_CORNERS)})


def robot(name="jackal", **changes):
    """A shipped robot with some settings changed. Mappings are merged, one level down.

    A sensor that is given as None is taken off.
    """
    settings = _brisk(name).model_dump()
    for key, value in changes.items():
        merge = isinstance(value, dict) and value and key != "kinematics"
        settings[key] = settings[key] | value if merge else value
    settings["sensors"] = {name: one for name, one in settings["sensors"].items() if one}
    return RobotDescription.model_validate(settings)


def walls(*lines, boxes=(), **more):
    """A world of polylines, and of boxes given as x, y, length and width."""
    boxes = [Box(at=box[:2], size=box[2:]) for box in boxes]
    return World(walls=[Wall(points=line) for line in lines], boxes=boxes, **more)


class Rig(testing.Rig):
    """A robot that is given by name has no corner speed."""

    def __init__(self, robot="jackal", world="open", *arguments, **named):
        robot = _brisk(robot) if isinstance(robot, str) else robot
        world = _shipped_world(world) if isinstance(world, str) else world
        super().__init__(robot, world, *arguments, **named)
