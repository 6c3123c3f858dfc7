"""The explore node."""

import math

import numpy as np
from py_trees.common import Status
from pydantic import Field

from behaviors.level import Level
from behaviors.node import Node
from behaviors.planning.frontiers import Point
from behaviors.search.explorer import Explorer, TriedFrontiers
from hal.files.settings import Polygon
from hal.files.units import Metres, Speed
from hal.geometry import polygon_distance
from hal.mapping.gridmap import FREE

_DEFAULT_RADIUS = 200  # body lengths, so that exploring open ground ends


class Explore(Node):
    """Map unseen ground, frontier by frontier. Succeeds when no reachable frontier is left."""

    class Params(Node.Params):
        within: Polygon | None = None
        """Explore only frontiers inside this polygon. Routes to them may leave it."""
        radius: Metres | None = Field(None, gt=0)
        """Explore only this far from home; 200 body lengths if `within` is not given either."""
        speed: Speed | None = Field(None, gt=0)
        """A speed limit; the robot's top speed if not given."""

    params: Params
    needs = ("lidar",)
    level = Level.AUTONOMOUS
    _explorer: Explorer | None = None

    def initialise(self) -> None:
        tried = self.context.progress.setdefault(self.id, TriedFrontiers())
        self._explorer = Explorer(self.robot, self.params.speed or math.inf, self._wanted, tried)

    def update(self) -> Status:
        assert self._explorer
        status, self.feedback_message = self._explorer.step(), self._explorer.report
        if status is Status.SUCCESS:
            self.feedback_message = self._summary(self._explorer)
            self.robot.events.add("search", self.feedback_message)
        return status

    def terminate(self, new_status: Status) -> None:
        if self._explorer:
            self._explorer.cancel()
            if new_status is not Status.INVALID:
                self.context.progress.pop(self.id, None)

    def _wanted(self, place: Point) -> bool:
        params, robot = self.params, self.robot
        usual = math.inf if params.within else _DEFAULT_RADIUS * robot.shape.length
        if robot.home.distance_to(*place) > (params.radius or usual):
            return False
        return not params.within or polygon_distance(np.array(params.within, float), *place) <= 0

    def _summary(self, explorer: Explorer) -> str:
        grid = self.robot.grid.snapshot()
        area = np.count_nonzero(grid.cells == FREE) * grid.resolution**2
        text = f"explored: {area:.0f} square metres are mapped"
        if explorer.tried.missed:
            text += f"; could not get to {len(explorer.tried.missed)} of the frontiers"
        return text + ("; more lies beyond the limit" if explorer.unwanted else "")
