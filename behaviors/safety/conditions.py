"""Conditions on the robot's state. Each finishes in one tick, and succeeds if it holds."""

from py_trees.common import Status
from pydantic import Field, field_validator

from behaviors.node import Condition, Node
from hal.attributes.sectors import SECTORS
from hal.errors import suggest
from hal.files.units import Fraction, Metres


class BatteryAbove(Condition):
    """Whether the battery's charge is above a level. Fails if the base does not report it."""

    class Params(Node.Params):
        level: Fraction = Field(ge=0, le=1)
        """From 0 to 1, or a percentage such as `30 %`."""

    params: Params

    def update(self) -> Status:
        charge = self.robot.health.battery
        if charge is None:
            return self.fail("the base does not report its battery")
        return self.answer(charge > self.params.level, f"the battery is at {charge:.0%}")


class Near(Condition):
    """Whether the robot is within a distance of a place."""

    class Params(Node.Params):
        x: Metres
        """In the map frame."""
        y: Metres
        """In the map frame."""
        within: Metres = Field(0.5, gt=0)
        """The greatest distance from the robot's pose that counts as near."""

    params: Params

    def update(self) -> Status:
        if trouble := self.robot.localisation.trouble:
            return self.fail(trouble)
        x, y = self.params.x, self.params.y
        away = self.robot.pose.distance_to(x, y)
        return self.answer(away <= self.params.within, f"{away:.2f} m from ({x:g}, {y:g})")


class Healthy(Condition):
    """Whether the robot has no fault."""

    def update(self) -> Status:
        faults = self.robot.health.faults
        return self.answer(not faults, "; ".join(faults.values()) or "no faults")


class Obstructed(Condition):
    """Whether the guard blocked the requested motion on the last tick."""

    def update(self) -> Status:
        reason = self.robot.motion.obstructed
        return self.answer(bool(reason), reason or "not obstructed")


class Clear(Condition):
    """Whether a named sector has no known obstacle within a distance of the body."""

    class Params(Node.Params):
        distance: Metres = Field(gt=0)
        """The required clearance, measured from the body's outline."""
        sector: str = Field("front", json_schema_extra={"enum": list(SECTORS)})
        """One of the range sectors, such as `dead_ahead`, `left_side` or `rear`."""

        @field_validator("sector")
        @classmethod
        def _is_a_sector(cls, sector: str) -> str:
            if sector not in SECTORS:
                raise ValueError(f"'{sector}' is not a sector; {suggest(sector, SECTORS)}")
            return sector

    params: Params
    needs = ("range",)

    def update(self) -> Status:
        if blind := self.robot.health.blind:
            return self.fail(blind)
        gap = self.robot.range[self.params.sector]
        return self.answer(gap >= self.params.distance, f"{self.params.sector}: {gap:.2f} m")
