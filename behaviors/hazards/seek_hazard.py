"""The seek_hazard and hazard_below nodes."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from py_trees.common import Status
from pydantic import Field

from behaviors.blackboard import KEY
from behaviors.hazards.probe import ArmProbe
from behaviors.hazards.seeker import SeekSettings, SourceSeeker
from behaviors.level import Level
from behaviors.node import Condition, Node
from behaviors.planning.frontiers import Point
from behaviors.supervision.operator_state import OperatorState
from hal.compiled import Flags, Matrix
from hal.errors import RefusedError
from hal.files.settings import Count, Polygon
from hal.files.units import Metres, Number, Speed
from hal.geometry import polygon_distance
from hal.hazards.channel import HazardChannel, SourceSearch
from hal.hazards.scale import Band

_MAX_SPREAD = 0.4  # m: a source with a larger spread does not end a search
_DEFAULT_RADIUS = 100  # body lengths
_SAME_SOURCE = 1.0  # m


@dataclass
class _Progress:
    dose: float  # when the search began
    tried: list[Point] = field(default_factory=list)
    reported: list[Point] = field(default_factory=list)  # sources


class SeekHazard(Node):
    """Search for hazard sources, and approach each one until it is located.

    It succeeds when the search is complete, whether or not it found a source.
    """

    class Params(Node.Params):
        sensor: str | None = None
        """The hazard sensor to use; the first if not given."""
        sources: Count | None = None
        """Stop when this many are located. If not given, search all the ground."""
        within: Polygon | None = None
        """Search only inside this polygon. Routes between search points may leave it."""
        radius: Metres | None = Field(None, gt=0)
        """Search only this far from home; 100 body lengths if `within` is not given either."""
        weakest: Number | None = Field(None, gt=0)
        """The reading at 1 m of the weakest source of interest. It sets the search spacing."""
        tolerance: Metres = Field(0.1, gt=0)
        """Measure each source from more sides until its position is this accurate."""
        stand_off: Metres = Field(0.0, ge=0)
        """Keep this far from every source."""
        dose_budget: Number | None = Field(None, gt=0)
        """Fail before the search accumulates this dose. In uSv if the sensor's settings allow."""
        speed: Speed | None = Field(None, gt=0)
        """A speed limit. The robot's and the sensor's own limits also apply."""
        into: str | None = Field(None, pattern=rf"^{KEY}$")
        """A blackboard key for the list of sources, strongest first: `$key.0.x`."""

    params: Params
    needs = ("hazard", "lidar")
    level = Level.AUTONOMOUS
    _seeker: SourceSeeker | None = None
    _probe: ArmProbe | None = None

    def requires(self) -> tuple[str, ...]:
        return _needs_with_sensor(self)

    def writes(self) -> tuple[str, ...]:
        return (self.given["into"],) if self.given.get("into") else ()

    def update(self) -> Status:
        try:
            channel = self.robot.hazards.find(self.params.sensor)
        except RefusedError as refusal:
            return self.fail(str(refusal))
        progress = self.context.progress.setdefault(self.id, _Progress(channel.dose))
        seeker = self._seeker = self._seeker or SourceSeeker(
            self.robot, channel, self._settings(channel, progress), progress.tried
        )
        if self._probe and not seeker.failure():
            status, self.feedback_message = self._probe.step(), self._probe.report
            self._probe = self._probe if status is Status.RUNNING else None
            return Status.RUNNING
        status, self.feedback_message = seeker.step(), seeker.report
        if status is not Status.FAILURE and self._handle_new_source(channel, seeker, progress):
            return Status.RUNNING
        enough = status is Status.RUNNING and self._has_enough(channel, seeker)
        if enough or status is not Status.RUNNING:
            self._conclude(channel, seeker, status)
        return Status.SUCCESS if enough else status

    def terminate(self, new_status: Status) -> None:
        if self._probe:
            self._probe.cancel()
        if self._seeker:
            self._seeker.cancel()
            if new_status is not Status.INVALID:
                self.context.progress.pop(self.id, None)
        self._seeker = self._probe = None

    def _has_enough(self, channel: HazardChannel, seeker: SourceSeeker) -> bool:
        """A gamma source that stays uncertain from close by may be a stronger one behind a wall."""
        exact = channel.sensor.type == "radiation" and not seeker.stand_off
        max_spread = max(self.params.tolerance, _MAX_SPREAD) if exact else math.inf
        located = seeker.outlook.located if seeker.outlook else []
        return sum(s.spread <= max_spread for s in located) >= (self.params.sources or math.inf)

    def _settings(self, channel: HazardChannel, progress: _Progress) -> SeekSettings:
        params, robot = self.params, self.robot
        usual = math.inf if params.within else _DEFAULT_RADIUS * robot.shape.length
        home, radius = robot.home[:2], params.radius or usual

        def wanted(places: Matrix) -> Flags:
            inside: Flags = np.hypot(*(places - home).T) <= radius
            if params.within:
                corners = np.array(params.within, float)
                inside[inside] = [polygon_distance(corners, *place) < 0 for place in places[inside]]
            return inside

        speed = min(params.speed or math.inf, channel.sensor.top_speed, robot.dynamics.speed)
        limit = progress.dose + (params.dose_budget or math.inf)
        tolerance, stand_off = params.tolerance, params.stand_off
        return SeekSettings(wanted, tolerance, speed, stand_off, params.weakest, limit)

    def _handle_new_source(
        self, channel: HazardChannel, seeker: SourceSeeker, progress: _Progress
    ) -> bool:
        """Report a newly located source. Returns True if the arm should probe it."""
        for source in seeker.outlook.located if seeker.outlook else ():
            place = source.x, source.y
            apart = max(_SAME_SOURCE * channel.sensor.reach, source.uncertainty)
            if all(math.dist(place, other) > apart for other in progress.reported):
                progress.reported.append(place)
                where = f"({source.x:.2f}, {source.y:.2f}), within {source.uncertainty:.2f} m"
                self.robot.events.add("source", f"'{channel.name}' has a source at {where}")
                if channel.sensor.payload and not seeker.stand_off:
                    state = self.context.shared.of(OperatorState)
                    self._probe = ArmProbe(self.robot, state, channel, source)
                    return True
        return False

    def _conclude(self, channel: HazardChannel, seeker: SourceSeeker, status: Status) -> None:
        count, outlook, complete = len(channel.sources), seeker.outlook, status is Status.SUCCESS
        none = "none found" if complete else "no source so far"
        found = {0: none, 1: "1 source found"}.get(count, f"{count} sources found")
        area = round(outlook.area, 1) if outlook else 0.0
        weakest = float(f"{seeker.weakest:.2g}") if seeker.weakest and area else None
        text = f"{found} in {area:.0f} square metres"
        if weakest:
            where = {"radiation": "at 1 m", "gas": "1 m downwind", "metal": "right above it"}
            reading = f"{weakest:g} {channel.sensor.unit} {where[channel.sensor.type]}"
            text += f", where a source that reads {reading} would have been seen"
        if not complete:
            why = seeker.report if status is Status.FAILURE else "found the requested number"
            text = f"stopped early ({why}): {text}"
        elif outlook:
            text += f"; {outlook.missed:.0f} more were out of its view" * (outlook.missed >= 2)
            text += "; more ground lies beyond the limit" * outlook.beyond
        channel.search = SourceSearch(complete, area, weakest, text)
        self.robot.events.add("search", text)
        self.feedback_message = text
        if self.params.into:
            self.context.blackboard[self.params.into] = [
                {"x": s.x, "y": s.y, "uncertainty": s.uncertainty, "strength": s.strength}
                for s in channel.sources
            ]


class HazardBelow(Condition):
    """Whether the hazard level at the robot is below a band. Fails if a sensor is faulty."""

    class Params(Node.Params):
        band: Literal["yellow", "red"] = "yellow"
        """The condition holds only below this band."""
        sensor: str | None = None
        """The hazard sensor to check; all of them if not given."""

    params: Params
    needs = ("hazard",)

    def requires(self) -> tuple[str, ...]:
        return _needs_with_sensor(self)

    def update(self) -> Status:
        hazards, name = self.robot.hazards, self.params.sensor
        try:
            channels = [hazards.find(name)] if name else list(hazards.values())
        except RefusedError as refusal:
            return self.fail(str(refusal))
        limit = Band[self.params.band.upper()]
        for channel in channels:
            if channel.fault or channel.band is Band.UNKNOWN or channel.band >= limit:
                return self.answer(False, channel.fault or f"'{channel.name}' is {channel.band}")
        return self.answer(True, f"below {limit}")


def _needs_with_sensor(node: Node) -> tuple[str, ...]:
    name = node.given.get("sensor")
    named = isinstance(name, str) and not name.startswith("$")
    return (*node.needs, f"hazard:{name}") if named else node.needs
