"""The leaves that only a level's tree has."""

from py_trees.common import Status

from behaviors.node import Node


class Duty(Node):
    """A mission may not hold one of these."""


class RunMission(Duty):
    """Tick the mission. Fails if none is running."""

    def update(self) -> Status:
        mission = self.context.desk.mission
        if mission is None or not mission.step():
            return self.fail("no mission is running")
        return Status.RUNNING


class Hold(Node):
    """Hold still until something else takes over."""

    def update(self) -> Status:
        return Status.RUNNING
