"""The patrol node."""

import math
import random
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from py_trees.common import Status

from behaviors.level import Level
from behaviors.navigation.follow_waypoints import RouteNode
from behaviors.navigation.goal import Goal
from behaviors.navigation.place import GeoWaiter
from behaviors.navigation.waypoint_navigator import WaypointNavigator
from behaviors.planning.costmap import Costmap
from behaviors.planning.planner import Cause
from behaviors.planning.tours import driving_distances, shortest_tour, straight_distances
from behaviors.search.common import ReadinessCheck, map_around, min_clearance, planning_time
from behaviors.search.patrol_route import PatrolRoute
from behaviors.search.rail_follower import RailFollower
from hal.worker import Job

_PERIMETER_SPACING = 4  # body lengths
_MAX_FLOODED = 50_000_000  # cells times points; above this, straight-line distances are used


@dataclass
class PatrolProgress:
    route: PatrolRoute
    laps: int = 0  # completed
    order: list[int] = field(default_factory=list)  # this lap's stops, ending with the first again
    reached: int = 0
    missed: int = 0  # on this lap
    dwelt: float | None = None  # s spent at the current stop; None until it is reached


class Patrol(RouteNode):
    """Drive laps of some points or a perimeter, by planned routes or on virtual rails.

    It fails if it misses all but one of the points in a lap.
    """

    Params = PatrolRoute

    params: PatrolRoute
    _waypoints: WaypointNavigator | None = None
    _rail_follower: RailFollower | None = None
    _job: Job[list[int]] | None = None

    def configure(self, given: dict[str, Any]) -> None:
        super().configure(given)
        if given.get("rails"):
            self.level = Level.AUTONOMOUS  # type: ignore[misc]

    def initialise(self) -> None:
        robot, route, before = self.robot, self.params, self.context.progress.get(self.id)
        lap: PatrolProgress = before if before and before.route == route else PatrolProgress(route)
        self._progress = self.context.progress[self.id] = lap
        self._stops = route.stops(_PERIMETER_SPACING * robot.shape.length)
        self._network = route.network() if route.rails else None
        self._geo_waiter, self._readiness = GeoWaiter(robot), ReadinessCheck(robot)

    def update(self) -> Status:
        lap = self._progress
        if (status := self._geo_waiter.step(self._stops)) is not Status.SUCCESS:
            self.feedback_message = self._geo_waiter.report
            return status
        if (status := self._readiness.step()) is not Status.SUCCESS:
            self.feedback_message = self._readiness.report
            return status
        if not lap.order and not self._put_in_order():
            self.feedback_message = "working out the order"
            return Status.RUNNING
        if lap.dwelt is None and self._travel() is Status.FAILURE:
            return Status.FAILURE
        if lap.dwelt is not None:
            lap.dwelt += self.robot.timing.latest
            if lap.dwelt >= lap.route.dwell:
                self._move_on()
        return self._end_lap() if lap.reached == len(lap.order) else Status.RUNNING

    def terminate(self, new_status: Status) -> None:
        self._cancel_driving()
        self._job = None
        if new_status is Status.SUCCESS:
            self.context.progress.pop(self.id, None)

    def _put_in_order(self) -> bool:
        lap, order = self._progress, list(range(len(self._stops)))
        if lap.route.order == "random":
            generator = random.Random(self.robot.pose.x + lap.laps)
            order[1:] = generator.sample(order[1:], len(order) - 1)
        elif lap.route.order == "shortest":
            self._job = self._job or self._sort()
            if not self._job.ready:
                return False
            order, self._job = self._job.result(), None
        lap.order, lap.reached = [*order, 0], int(lap.laps > 0)
        return True

    def _sort(self) -> Job[list[int]]:
        """Find the shortest order. This is repeated for each lap, since the map grows."""
        robot, network = self.robot, self._network
        if network:
            return robot.worker.submit(lambda: shortest_tour(network.distances()), 0.1)
        places = np.array([stop.on_map(robot) for stop in self._stops])
        box = np.ptp(np.vstack([places, np.reshape(robot.grid.extent, (2, 2))]), axis=0)
        if np.prod(box / robot.shape.cell + 100) * len(places) > _MAX_FLOODED:
            return robot.worker.submit(lambda: shortest_tour(straight_distances(places)), 0.5)
        grid, room = map_around(robot, including=places), min_clearance(robot)

        def work() -> list[int]:
            costmap = Costmap.build(grid, room, prior=robot.prior)
            return shortest_tour(driving_distances(costmap, places))

        return robot.worker.submit(work, planning_time(grid) * len(places) / 2)

    def _travel(self) -> Status:
        lap = self._progress
        status, report = self._by_rail() if self._network else self._by_plan()
        x, y = self._goal(lap.reached).pose[:2]
        name = "the perimeter" if lap.route.perimeter else f"point {lap.order[lap.reached] + 1}"
        self.feedback_message = f"lap {lap.laps + 1}, {name}: {report}"
        if status is Status.SUCCESS:
            lap.dwelt = 0.0
        elif status is Status.FAILURE:
            self.feedback_message = f"cannot reach {name} at ({x:.1f}, {y:.1f}): {report}"
            if not lap.route.skip:
                return Status.FAILURE
            self.robot.events.add("patrol", self.feedback_message)
            lap.missed += 1
            self._move_on()
        return Status.RUNNING

    def _by_rail(self) -> tuple[Status, str]:
        lap, network = self._progress, self._network
        assert network
        station, speed = network.stations[lap.order[lap.reached]], self._goal(lap.reached).speed
        if self._rail_follower is None:
            self._rail_follower = RailFollower(self.robot, network, station, speed)
        return self._rail_follower.step(), self._rail_follower.report

    def _by_plan(self) -> tuple[Status, str]:
        lap = self._progress
        waypoints = self._waypoints or WaypointNavigator(self.robot, self._goals, lap.reached)
        self._waypoints = waypoints
        status, lap.reached = waypoints.step(), waypoints.reached
        taken = waypoints.navigator and waypoints.navigator.no_route is Cause.GOAL_OCCUPIED
        if lap.route.perimeter and taken:  # an obstacle is on the perimeter: skip this point
            return Status.FAILURE, Cause.GOAL_OCCUPIED.value
        return status, waypoints.report

    def _goals(self, first: int) -> list[Goal]:
        lap = self._progress
        return [
            self._goal(at) for at in range(first, len(lap.order))[: 1 if lap.route.dwell else 2]
        ]

    def _goal(self, index: int) -> Goal:
        route, stop = self._progress.route, self._stops[self._progress.order[index]]
        place = stop.on_map(self.robot)
        assert place
        speed = min(stop.speed or math.inf, route.speed or math.inf)
        return Goal(*place, stop.radius or route.radius or self.robot.shape.length, speed=speed)

    def _move_on(self) -> None:
        self._progress.reached, self._progress.dwelt = self._progress.reached + 1, None
        self._cancel_driving()

    def _cancel_driving(self) -> None:
        for driver in (self._waypoints, self._rail_follower):
            if driver:
                driver.cancel()
        self._waypoints = self._rail_follower = None

    def _end_lap(self) -> Status:
        lap = self._progress
        missed, lap.missed, lap.order = lap.missed, 0, []
        if missed >= len(self._stops) - 1:
            return self.fail(f"missed {missed} points in one lap; {self.feedback_message}")
        lap.laps += 1
        self.feedback_message = f"lap {lap.laps} is done" + f", with {missed} missed" * bool(missed)
        self.robot.events.add("patrol", self.feedback_message)
        return Status.SUCCESS if lap.laps == lap.route.laps else Status.RUNNING
