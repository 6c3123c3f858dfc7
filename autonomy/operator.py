"""Everything that an operator can ask of the robot. What it cannot do raises RefusedError."""

from autonomy.levels import Levels
from behaviors.level import Level
from behaviors.supervision.desk import Desk
from behaviors.supervision.duties import Duty
from hal.errors import RefusedError
from hal.robot import Robot
from trees.assignment import Assignment
from trees.mission import Mission


class Operator:
    def __init__(self, robot: Robot, desk: Desk, levels: Levels) -> None:
        self.assignment: Assignment | None = None
        self._robot, self._desk, self._levels = robot, desk, levels

    def start(self, mission: Mission, by: str = "the operator") -> Assignment:
        if objection := mission.objection(self._robot.description):
            raise RefusedError(objection.cause)
        if any(isinstance(node, Duty) for node in mission.nodes):
            raise RefusedError("a level's node")
        self._levels.change(
            max(self._levels.current, mission.level, Level.SAFE), by, "to run a mission"
        )
        self.close()
        self._desk.mission = self.assignment = Assignment(mission, self._robot, self._desk)
        return self.assignment

    def halt(self, reason: str) -> None:
        if self.assignment:
            self.assignment.fail(reason)

    @property
    def activity(self) -> str:
        return self.assignment.activity if self.assignment else ""

    def stand_down(self, by: str) -> None:
        pass

    def update(self) -> None:
        pass

    def close(self) -> None:
        if self.assignment:
            self.assignment.close()
