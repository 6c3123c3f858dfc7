"""A simulated lidar, with motion distortion, mixed returns at edges, and dust."""

import math
from dataclasses import replace

import numpy as np

from hal.compiled import Floats, Matrix, compiled
from hal.config import devices as config
from hal.geometry import Pose, wrap
from hal.readings import Scan
from hal.sim.body import SimBody
from hal.sim.rays import beam_table
from hal.sim.sensor_model import SensorModel

NEAREST = 0.02  # m: a shorter range is invalid
DROPOUT = 0.002  # the fraction of ranges that are invalid

_DELAY = 0.1  # s
_SLICES = 12  # per revolution; the beams of a slice are cast from one position
_EDGE = 0.15, 1.5  # m between two surfaces that one beam can straddle
_DUST = 0.3, 4.0  # m at which dust gives returns


class SimLidar(SensorModel[config.Lidar]):
    def prepare(self) -> None:
        lidar, simulation = self.settings, self.simulation
        view, count = min(lidar.field_of_view, math.tau), lidar.beams
        all_round = view > math.tau * (1 - 0.5 / count)  # the last beam must not repeat the first
        step = view / (count if all_round else count - 1)
        delay = simulation.scan_delay
        self.delay = lidar.latency or _DELAY if delay is None else delay
        self.dust = 0.0  # the fraction of beams that return from dust
        self._angles, self._beams = (-view / 2, step), beam_table(-view / 2, step, count)
        self._interval = step / math.tau / lidar.rate if simulation.sweep else 0.0
        slices = min(math.ceil(_SLICES * view / math.tau), count // 2)
        self._cuts = np.linspace(0, count, slices + 1).astype(int).tolist()
        self._sweep = self._slice = 0  # the next to cast
        self._ranges = np.empty(count)
        self._finished: Floats | None = None  # the last whole sweep

    def follow(self, body: SimBody, before: Pose, start: float, end: float) -> None:
        x, y, yaw = body.pose
        while self._interval and (time := self._slice_time()) <= end:
            back = (end - max(time, start)) / (end - start)
            turn = wrap(before.yaw - yaw)
            pose = Pose(x + back * (before.x - x), y + back * (before.y - y), yaw + back * turn)
            part = slice(*self._cuts[self._slice : self._slice + 2])
            beams = _turned(self._beams[part], turn / (start - end) * self._interval)
            self._ranges[part] = self._cast(body, pose, beams)
            self._slice += 1
            if self._slice == len(self._cuts) - 1:
                self._finished, self._ranges = self._ranges, np.empty_like(self._ranges)
                self._sweep, self._slice = self._sweep + 1, 0

    def measure(self, body: SimBody, time: float, elapsed: float) -> Scan:
        lidar = self.settings
        if self._finished is None:  # it does not sweep, or the body has yet to move
            ranges, end = self._cast(body, body.pose, self._beams), time
        else:
            ranges, end = self._finished.copy(), self._sweep / lidar.rate
        noisy = self._add_noise(ranges)
        scan = Scan.classify(*self._angles, NEAREST, lidar.range, noisy, self._interval)
        return replace(scan, time=end - scan.duration)

    def invalid(self) -> Scan:
        return Scan(*self._angles, self.settings.range, np.full(self.settings.beams, np.nan))

    def _slice_time(self) -> float:
        """Each sweep's last beam falls on a whole number of periods."""
        middle = (self._cuts[self._slice] + self._cuts[self._slice + 1] - 1) / 2
        end = (self._sweep + 1) / self.settings.rate
        return float(end - (self.settings.beams - 1 - middle) * self._interval)

    def _cast(self, body: SimBody, pose: Pose, beams: Matrix) -> Floats:
        return body.scene.cast(pose.compose(self.mount), beams, self.settings.range)

    def _add_noise(self, ranges: Floats) -> Floats:
        random, count = self.random, len(ranges)
        with np.errstate(invalid="ignore"):  # two beams with no return
            jumps = np.diff(ranges)
        edges = np.flatnonzero((abs(jumps) > _EDGE[0]) & (abs(jumps) < _EDGE[1]))
        edges = edges[random.random(len(edges)) < self.simulation.split_beams]
        split = ranges[edges] + jumps[edges] * random.random(len(edges))
        ranges[edges + random.integers(2, size=len(edges))] = split  # either beam of the two
        if self.dust:
            dusty = random.random(count) < self.dust
            ranges[dusty] = np.minimum(ranges[dusty], random.uniform(*_DUST, dusty.sum()))
        ranges += random.normal(0.0, self.settings.noise, count)
        ranges[random.integers(count, size=random.poisson(DROPOUT * count))] = 0.0
        return ranges


@compiled
def _turned(beams: Matrix, turn_per_beam: float) -> Matrix:
    """A slice's beams, each turned as far as the body has turned since the slice's middle."""
    turned = np.empty_like(beams)
    for beam in range(len(beams)):
        angle = beams[beam, 0] + turn_per_beam * (beam - (len(beams) - 1) / 2)
        turned[beam, 0], turned[beam, 1], turned[beam, 2] = angle, math.cos(angle), math.sin(angle)
    return turned
