"""A kernel on the simulator, for tests."""

import functools
import math

from autonomy.kernel import Kernel
from hal.description import RobotDescription, load_robot
from hal.sim.simulator import Simulator
from hal.sim.world import Box, Wall, World, load_world
from trees.composites import Sequence
from trees.mission import Mission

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


class Rig:
    """Use the `rig` fixture to make these: it closes them."""

    def __init__(self, robot="jackal", world="open", seed=0, start=None, prior=None, **more):
        description = _brisk(robot) if isinstance(robot, str) else robot
        world = _shipped_world(world) if isinstance(world, str) else world
        self.sim = Simulator(description, world, seed, start)
        self.kernel = Kernel(description, self.sim, prior, **more)
        self.robot, self.operator = self.kernel.robot, self.kernel.operator
        self.track = []  # the truth: time, x, y, yaw, speed and yaw rate

    def step(self, seconds=0.0, until=lambda: False):
        """At least one tick. Returns whether `until` came true."""
        sim, end = self.sim, self.sim.time + seconds
        while True:
            self.kernel.tick()
            self.track.append((sim.time, *sim.pose, sim.speed, sim.yaw_rate))
            if until():
                return True
            if sim.time >= end - 1e-9:
                return False

    def start(self, *steps):
        """A mission, or nodes to run in turn."""
        whole = isinstance(steps[0], Mission)
        return self.operator.start(steps[0] if whole else Mission("test", Sequence(steps)))

    def run(self, *steps, seconds=120):
        assignment = self.start(*steps)
        assert self.step(seconds, lambda: assignment.over), f"not done: {assignment.activity}"
        return assignment

    def succeeds(self, *steps, seconds=120):
        """Run to success, with no contact."""
        assignment = self.run(*steps, seconds=seconds)
        assert assignment.state == "success", assignment.reason
        assert not self.sim.contacts
        return assignment

    def distance_to(self, x, y):
        return math.dist(self.sim.pose[:2], (x, y))

    def events(self, kind):
        return [event.text for event in self.robot.events if event.kind == kind]
