"""What goes into a recording on each tick."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from autonomy.kernel import Kernel
from autonomy.records.recording import foxglove
from autonomy.records.recording.files import RecordedMessage, Spool
from autonomy.records.recording.foxglove import Message
from autonomy.records.recording.packing import pack
from hal.events import Event
from hal.readings import Fix, Frame, Scan
from trees.mission import Mission
from trees.serialisation import mission_as_data
from trees.snapshots import TreeOutline

TICK = "/backtrail/tick"

_PERIODS = {"scan": 0.2, "route": 1.0, "map": 5.0, "feedback": 0.5}  # s; these are only to look at
_MAP_REACH = 500  # cells round the robot


class Recorder:
    """Make it before the first tick, and close it after the last."""

    def __init__(self, kernel: Kernel, path: Path) -> None:
        self._kernel, self._robot = kernel, kernel.robot
        self._entries: list[RecordedMessage] = []
        self._orders: list[Message] = []
        self._due = dict.fromkeys(_PERIODS, -math.inf)
        self._outline: TreeOutline | None = None
        self._statuses, self._part, self._stopped = "", 0, False
        self._route = self._robot.route
        header = {
            "robot": self._robot.description.model_dump(mode="json", exclude_unset=True),
            "lockstep": self._robot.worker.inline,  # all that a replay needs to know
            "levels": {
                str(level): mission_as_data(tree) for level, tree in kernel.levels.trees.items()
            },
        }
        prior, stored = self._robot.prior, self._robot.trail.stored
        self._spool = Spool(
            path,
            lambda: header | {"prior": pack(prior), "trail": pack(stored)},
            kernel.lockstep,
        )
        kernel.operator.command_log.listener = self._hear_order
        kernel.observers.append(self._observe)
        self._robot.events.listeners.append(self._hear_event)

    def close(self) -> None:
        self._spool.write(self._robot.clock.now, self._entries)
        self._spool.close()
        self._notice_failure()

    def _hear_order(self, method: Callable[..., Any], arguments: dict[str, Any]) -> None:
        plain = {
            key: mission_as_data(value) if isinstance(value, Mission) else _plain(value)
            for key, value in arguments.items()
        }
        by, early = self._kernel.operator.name, not self._kernel.ticking
        self._orders.append(
            {"order": method.__qualname__, "arguments": plain, "by": by, "before_tick": early}
        )

    def _hear_event(self, event: Event) -> None:
        self._entries.append(
            RecordedMessage("/events", "foxglove.Log", partial(foxglove.log, event))
        )

    def _observe(self) -> None:
        robot, frame = self._robot, self._robot.frame
        assert frame
        orders, self._orders = self._orders, []
        if not self._notice_failure():
            link, arrived, output = (
                (robot.link.quality, robot.link.operator),
                robot.worker.arrived,
                self._kernel.output,
            )
            tick = {"frame": frame, "link": link, "arrived": arrived, "output": output}
            self._entries.append(
                RecordedMessage(TICK, "backtrail.Tick", lambda: pack(tick) | {"orders": orders})
            )
            self._add_figures(frame)
            self._add_pictures(frame)
            self._add_tree()
            self._spool.write(robot.clock.now, self._entries)
        self._entries = []

    def _add_figures(self, frame: Frame) -> None:
        robot = self._robot
        state = {
            "pose": robot.pose._asdict(),
            "speed": frame.speed,
            "yaw_rate": frame.yaw_rate,
            "command": robot.drive.last._asdict(),
            "level": str(self._kernel.levels.current),
            "held": robot.motion.obstructed,
        }
        self._entries.append(RecordedMessage("/state", "backtrail.State", lambda: _plain(state)))
        self._entries.append(
            RecordedMessage(
                "/tf", "foxglove.FrameTransform", partial(foxglove.frame_transform, robot.pose)
            )
        )

    def _add_pictures(self, frame: Frame) -> None:
        robot, add = self._robot, self._entries.append
        scans_due = bool(robot.range.fresh) and self._is_due("scan")
        for name, reading in frame.readings.items():
            if isinstance(reading, Scan) and scans_due and name in robot.range.fresh:
                placed = robot.range.placed[name]
                mount = placed.mount_on(robot.range.odometry)
                add(
                    RecordedMessage(
                        f"/scan/{name}",
                        "foxglove.LaserScan",
                        partial(foxglove.laser_scan, placed.scan, mount),
                    )
                )
            elif isinstance(reading, Fix):
                add(
                    RecordedMessage(
                        f"/gps/{name}",
                        "foxglove.LocationFix",
                        partial(foxglove.location_fix, reading),
                    )
                )
        if robot.route is not self._route and len(robot.route) and self._is_due("route"):
            self._route = route = robot.route
            add(
                RecordedMessage(
                    "/route",
                    "foxglove.PosesInFrame",
                    partial(foxglove.poses_in_frame, route[:: len(route) // 100 + 1]),
                )
            )
        if self._is_due("map"):
            (x, y, _), reach, box = robot.pose, _MAP_REACH * robot.shape.cell, robot.grid.extent
            corners = (
                min(max(box[0], x - reach), x),
                min(max(box[1], y - reach), y),
                max(min(box[2], x + reach), x),
                max(min(box[3], y + reach), y),
            )
            add(
                RecordedMessage(
                    "/map", "foxglove.Grid", partial(foxglove.grid, robot.grid.window(*corners))
                )
            )

    def _add_tree(self) -> None:
        kernel, assignment = self._kernel, self._kernel.operator.assignment
        roots = (
            kernel.levels.trees[kernel.levels.current].root,
            assignment.mission.root if assignment else None,
        )
        if self._outline is None or self._outline.roots != roots or self._part != self._spool.part:
            self._outline, self._statuses, self._part = TreeOutline(*roots), "", self._spool.part
            self._entries.append(
                RecordedMessage(
                    "/tree/shape", "backtrail.TreeShape", partial(dict, nodes=self._outline.shape)
                )
            )
        statuses = self._outline.statuses()
        if self._is_due("feedback") or statuses != self._statuses:
            board = assignment.context.blackboard.values() if assignment else {}
            values = [f"{key}: {value!r:.200}" for key, value in board.items()] or [""]
            state: partial[dict[str, Any]] = partial(
                dict, statuses=statuses, feedback=self._outline.feedback(), blackboard=values
            )
            self._entries.append(RecordedMessage("/tree/state", "backtrail.TreeState", state))
            self._statuses = statuses

    def _is_due(self, topic: str) -> bool:
        due = self._robot.clock.now >= self._due[topic]
        if due:
            self._due[topic] = self._robot.clock.now + _PERIODS[topic] - 1e-6
        return due

    def _notice_failure(self) -> bool:
        if self._spool.failure and not self._stopped:
            self._stopped = True
            self._robot.events.add("recording", f"stopped: {self._spool.failure}")
        return self._stopped


def _plain(value: Any) -> Any:
    return to_jsonable_python(
        value, fallback=lambda odd: odd.tolist() if hasattr(odd, "tolist") else repr(odd)
    )
