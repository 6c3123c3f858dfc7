"""Run a log through the robot's own SLAM."""

import math
from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import numpy as np

from autonomy.logs.laser_log import LaserLog, Warn, log_warning
from autonomy.logs.offline_map import VotingGrid, reach_of
from hal.clock import Clock
from hal.compiled import Floats, Matrix
from hal.errors import InputError
from hal.geometry import Pose
from hal.mapping.gridmap import MAX_CELLS, GridMap
from hal.mapping.slam.slam import KeyframeAnchor, Slam
from hal.worker import Worker

Progress = Callable[[str, int], None]  # the stage, and how many scans it has processed

_MIN_PERIOD = 0.01  # s assumed between scans, even if their stamps are closer


class MappedLog(NamedTuple):
    grid: GridMap
    times: Floats  # each scan's own stamp, in the order of recording
    poses: Matrix  # the body's x, y and yaw at each scan
    loops_closed: int
    matched: int  # scans placed by scan matching; the others use odometry


def build_map(
    log: LaserLog,
    resolution: float = 0.05,
    progress: Progress = lambda stage, done: None,
    warn: Warn = log_warning,
) -> MappedLog:
    """Estimate every scan's pose, then draw the map. `resolution` does not affect the poses."""
    clock, times, anchors, matched = Clock(), list[float](), list[KeyframeAnchor](), 0
    reaches: list[float] = []
    seen = False
    with closing(Worker(clock)) as worker:
        slam = Slam(worker)
        for time, scan, mount, odometry in log.sweeps():
            clock.now += max(time - times[-1], _MIN_PERIOD) if times else 0.0
            estimate = slam.update(odometry, scan, mount)
            times.append(time)
            anchors.append(slam.anchor(estimate.pose))
            reaches.append(reach_of(scan) + math.hypot(mount.x, mount.y))
            seen = seen or bool(np.isfinite(scan.ranges).any())
            matched += estimate.constrained
            progress("Matching", len(times))
        slam.finish()
    if not seen:
        hint = "Check the laser, and --scan and --max-range."
        raise InputError("no scan has a single valid range", log.path, hint=hint)
    if steps_back := np.count_nonzero(np.diff(times) < 0):
        warn(f"time steps back at {steps_back} of the scans; the order of recording was kept")
    if matched + 1 < len(times) / 2:
        warn(f"only {matched} of {len(times)} scans could be matched, so the map may be poor")

    poses = slam.locate_all(anchors)
    grid = _blank_grid(poses, np.array(reaches), resolution, warn)
    for done, (pose, sweep) in enumerate(zip(poses.tolist(), log.sweeps(), strict=True), 1):
        grid.integrate(Pose(*pose).compose(sweep.mount), sweep.scan)
        progress("Drawing", done)
    return MappedLog(grid.snapshot(), np.array(times), poses, slam.loops_closed, matched)


def _blank_grid(poses: Matrix, reaches: Floats, resolution: float, warn: Warn) -> VotingGrid:
    low = (poses[:, :2] - reaches[:, None]).min(axis=0)
    high = (poses[:, :2] + reaches[:, None]).max(axis=0)
    asked = resolution
    while np.prod((high - low) / resolution + 4) > MAX_CELLS:
        resolution *= 2
    if resolution > asked:
        warn(f"the map is too large for cells of {asked:g} m, so they are {resolution:g} m")
    return VotingGrid((*low, *high), resolution)
