"""The leaves that carry out the operator's wishes in a level's tree."""

from py_trees.common import Status

from behaviors.node import Condition, Node
from behaviors.supervision.motion_status import may_roam
from behaviors.supervision.source import Source


class Duty(Node):
    """Only a level's tree may hold one of these."""


class OperatorDrive(Duty):
    """Drive as the operator's chosen drive method says. It never ends. For a level's tree."""

    def update(self) -> Status:
        methods = self.robot.drive.methods
        if self.context.desk.joystick_live or methods.busy:
            methods.command()
        self.feedback_message = (
            f"by {methods.active}" if methods.deflected or methods.busy else "waiting"
        )
        return Status.RUNNING


class RunMission(Duty):
    """Tick the mission. Fails if none is running. For a level's tree."""

    def update(self) -> Status:
        mission = self.context.desk.mission
        if mission is None or not mission.step():
            return self.fail("no mission is running")
        return Status.RUNNING


class FollowTarget(Duty):
    """Go to the operator's navigation target. Fails if there is none. For a level's tree."""

    needs = ("range",)

    def update(self) -> Status:
        task = self.context.desk.navigation
        if task is None or not task.active:
            return self.fail("there is no target")
        task.step()
        self.feedback_message = task.report
        return Status.RUNNING


class HasTask(Condition):
    """Whether there is a navigation target, or a mission that is running or paused."""

    def update(self) -> Status:
        return self.answer(self.context.desk.has_task, "")


class OperatorDriving(Condition):
    """Whether the joystick, or the heading or waypoints method, is driving."""

    def update(self) -> Status:
        methods = self.robot.drive.methods
        return self.answer(methods.deflected or methods.busy, "")


class MayRoam(Condition):
    """Whether no mission runs, and the operator is driving or has left the speed method on."""

    def update(self) -> Status:
        desk = self.context.desk
        # A mission that has ended on this tick may yet drop the level.
        return self.answer(may_roam(self.robot, desk) and desk.source is not Source.MISSION, "")
