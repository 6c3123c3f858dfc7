"""The patrol node."""

import math
import random
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from py_trees.common import Status

from behaviors.level import Level
from behaviors.navigation.follow_waypoints import Tour
from behaviors.navigation.goal import Goal
from behaviors.navigation.place import Placing
from behaviors.navigation.waypoint_navigator import WaypointNavigator
from behaviors.planning.costmap import Costmap
from behaviors.planning.planner import Cause
from behaviors.planning.tours import driving_distances, shortest_round, straight_distances
from behaviors.search.common import Readiness, least_room, map_around, thinking_time
from behaviors.search.patrol_route import PatrolRoute
from behaviors.search.rail_follower import RailFollower
from hal.worker import Job

_PERIMETER_SPACING = 4  # body lengths
_MOST_FLOODED = 50_000_000  # cells, over all points; beyond it distances are taken as straight


@dataclass
class Round:
    beat: PatrolRoute
    laps: int = 0  # that are done
    order: list[int] = field(default_factory=list)  # of this lap's stops, with the first last too
    reached: int = 0
    missed: int = 0  # on this lap
    dwelt: float | None = None  # s at the present stop, once it is there


class Patrol(Tour):
    """Go round some points or a perimeter, lap after lap, planning the way or keeping to rails.

    It fails if it reaches fewer than two points in a lap.
    """

    Params = PatrolRoute

    params: PatrolRoute
    _itinerary: WaypointNavigator | None = None
    _rider: RailFollower | None = None
    _job: Job[list[int]] | None = None

    def configure(self, given: dict[str, Any]) -> None:
        super().configure(given)
        if given.get("rails"):
            self.level = Level.AUTONOMOUS  # type: ignore[misc]

    def initialise(self) -> None:
        robot, beat, before = self.robot, self.params, self.context.progress.get(self.id)
        self._round: Round = before if before and before.beat == beat else Round(beat)
        self.context.progress[self.id] = self._round
        self._stops = beat.stops(_PERIMETER_SPACING * robot.shape.length)
        self._network = beat.network() if beat.rails else None
        self._placing, self._readiness = Placing(robot), Readiness(robot)

    def update(self) -> Status:
        lap = self._round
        if (status := self._placing.step(self._stops)) is not Status.SUCCESS:
            self.feedback_message = self._placing.report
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
            if lap.dwelt >= lap.beat.dwell:
                self._move_on()
        return self._end_lap() if lap.reached == len(lap.order) else Status.RUNNING

    def terminate(self, new_status: Status) -> None:
        self._let_go()
        self._job = None
        if new_status is Status.SUCCESS:
            self.context.progress.pop(self.id, None)

    def _put_in_order(self) -> bool:
        lap, order = self._round, list(range(len(self._stops)))
        if lap.beat.order == "random":
            order[1:] = random.Random(self.robot.pose.x + lap.laps).sample(
                order[1:], len(order) - 1
            )
        elif lap.beat.order == "shortest":
            self._job = self._job or self._sort()
            if not self._job.ready:
                return False
            order, self._job = self._job.result(), None
        lap.order, lap.reached = [*order, 0], int(lap.laps > 0)
        return True

    def _sort(self) -> Job[list[int]]:
        """It is done for each lap, since the map fills in."""
        robot, network = self.robot, self._network
        if network:
            return robot.worker.submit(lambda: shortest_round(network.distances()), 0.1)
        places = np.array([stop.on_map(robot) for stop in self._stops])
        box = np.ptp(np.vstack([places, np.reshape(robot.grid.extent, (2, 2))]), axis=0)
        if np.prod(box / robot.shape.cell + 100) * len(places) > _MOST_FLOODED:
            return robot.worker.submit(lambda: shortest_round(straight_distances(places)), 0.5)
        grid, room = map_around(robot, including=places), least_room(robot)

        def work() -> list[int]:
            costmap = Costmap.build(grid, room, prior=robot.prior)
            return shortest_round(driving_distances(costmap, places))

        return robot.worker.submit(work, thinking_time(grid) * len(places) / 2)

    def _travel(self) -> Status:
        lap = self._round
        status, report = self._by_rail() if self._network else self._by_plan()
        x, y = self._goal(lap.reached).pose[:2]
        name = "the perimeter" if lap.beat.perimeter else f"point {lap.order[lap.reached] + 1}"
        self.feedback_message = f"lap {lap.laps + 1}, {name}: {report}"
        if status is Status.SUCCESS:
            lap.dwelt = 0.0
        elif status is Status.FAILURE:
            self.feedback_message = f"cannot reach {name} at ({x:.1f}, {y:.1f}): {report}"
            if not lap.beat.skip:
                return Status.FAILURE
            self.robot.events.add("patrol", self.feedback_message)
            lap.missed += 1
            self._move_on()
        return Status.RUNNING

    def _by_rail(self) -> tuple[Status, str]:
        lap, network = self._round, self._network
        assert network
        station, speed = network.stations[lap.order[lap.reached]], self._goal(lap.reached).speed
        self._rider = self._rider or RailFollower(self.robot, network, station, speed)
        return self._rider.step(), self._rider.report

    def _by_plan(self) -> tuple[Status, str]:
        lap = self._round
        self._itinerary = itinerary = self._itinerary or WaypointNavigator(
            self.robot, self._goals, lap.reached
        )
        status, lap.reached = itinerary.step(), itinerary.reached
        taken = itinerary.navigator and itinerary.navigator.no_route is Cause.GOAL_OCCUPIED
        if lap.beat.perimeter and taken:  # something stands on the line: go round it
            return Status.FAILURE, Cause.GOAL_OCCUPIED.value
        return status, itinerary.report

    def _goals(self, first: int) -> list[Goal]:
        lap = self._round
        return [self._goal(at) for at in range(first, len(lap.order))[: 1 if lap.beat.dwell else 2]]

    def _goal(self, index: int) -> Goal:
        beat, stop = self._round.beat, self._stops[self._round.order[index]]
        place = stop.on_map(self.robot)
        assert place
        speed = min(stop.speed or math.inf, beat.speed or math.inf)
        return Goal(*place, stop.radius or beat.radius or self.robot.shape.length, speed=speed)

    def _move_on(self) -> None:
        self._round.reached, self._round.dwelt = self._round.reached + 1, None
        self._let_go()

    def _let_go(self) -> None:
        for driver in (self._itinerary, self._rider):
            if driver:
                driver.cancel()
        self._itinerary = self._rider = None

    def _end_lap(self) -> Status:
        lap = self._round
        missed, lap.missed, lap.order = lap.missed, 0, []
        if missed >= len(self._stops) - 1:
            return self.fail(f"missed {missed} points in one lap; {self.feedback_message}")
        lap.laps += 1
        self.feedback_message = f"lap {lap.laps} is done" + (
            f", with {missed} missed" * bool(missed)
        )
        self.robot.events.add("patrol", self.feedback_message)
        return Status.SUCCESS if lap.laps == lap.beat.laps else Status.RUNNING
