import pytest
from py_trees.common import Status

from behaviors.node import Node


class HandsOn(Node):
    """Drives by the active method, for ever."""

    def update(self):
        self.robot.drive.methods.command()
        return Status.RUNNING


@pytest.fixture
def hands_on():
    return HandsOn


@pytest.fixture
def driven(rig):
    """Makes a rig that the operator drives under the guard, and gives it with its arbiter."""

    def make(robot="tracked", *arguments, **named):
        made = rig(robot, *arguments, **named)
        made.start(HandsOn())
        made.step(0.2)
        return made, made.robot.drive.methods

    return make
