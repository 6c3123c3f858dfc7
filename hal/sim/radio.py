"""A radio whose reach depends on distance and walls, and the air that it sends through."""

import heapq
import itertools
import math
import random
from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np

from hal.geometry import Pose
from hal.sim.scene import Scene
from hal.sim.world import World

_PATH_LOSS = 30.0  # dB for ten times the distance, as near the ground
_FRINGE = 1.5  # dB to either side of the limit, over which packets go from all to none
_THROUGH = 0.25  # m: a thicker obstacle on a map counts as a wall for each of these
_BEAMS = np.array([[0.0, 1.0, 0.0], [math.pi, -1.0, 0.0]])  # a cast takes at least two
_BUFFER = 2.0  # s of packets that a radio holds while the air is busy


class RadioCoverage:
    def __init__(
        self, world: World, station: tuple[float, float], reach: float, wall_loss: float = 6.0
    ) -> None:
        """Half the packets get through at `reach` in the open. A wall costs `wall_loss` dB."""
        self.station, self.reach, self._wall_loss = station, reach, wall_loss
        self._scene = Scene(World(grid=world.grid, walls=world.walls, polygons=world.polygons))

    def chance(self, x: float, y: float) -> float:
        """That a packet gets through, with the robot at a place in the world."""
        dx, dy = x - self.station[0], y - self.station[1]
        left = max(math.hypot(dx, dy), 1e-3)
        margin = _PATH_LOSS * math.log10(self.reach / left)
        ray = Pose(float(self.station[0]), float(self.station[1]), math.atan2(dy, dx))
        while margin > -_FRINGE and (hit := self._scene.cast(ray, _BEAMS, left)[0]) < left:
            margin -= self._wall_loss
            ray, left = ray.compose(Pose(hit + _THROUGH)), left - hit - _THROUGH
        return min(max(0.5 + margin / _FRINGE / 2, 0.0), 1.0)


@dataclass
class RadioMedium:
    """One channel in simulated time. Every radio hears every other, and they speak in turn."""

    clock: Callable[[], float]
    bandwidth: float = 1e6  # bit/s
    loss: float = 0.0  # the shares of packets that are lost, and that come twice
    repeats: float = 0.0
    disorder: float = 0.0  # the share that are held up, by at most `jitter` seconds
    jitter: float = 0.3
    chance: Callable[[], float] = lambda: 1.0  # as from a `RadioCoverage`
    seed: int = 0

    def __post_init__(self) -> None:
        self.bits = 0  # that have been sent
        self._radios: list[Radio] = []
        self._random, self._free = random.Random(self.seed), 0.0

    def radio(self) -> "Radio":
        """A transport for a robot or a station."""
        self._radios.append(Radio(self))
        return self._radios[-1]

    def carry(self, packet: bytes, sender: "Radio") -> None:
        now, dice, bits = self.clock(), self._random.random, 8 * (len(packet) + sender.overhead)
        if self._free > now + _BUFFER:
            return
        self.bits, self._free = self.bits + bits, max(self._free, now) + bits / self.bandwidth
        chance = self.chance() * (1 - self.loss)
        for radio in self._radios:
            if radio is not sender and dice() < chance:
                for _ in range(1 + (dice() < self.repeats)):
                    delay = self.jitter * dice() if dice() < self.disorder else 0.0
                    radio.hear(packet, self._free + delay)


class Radio:
    name = "radio"
    overhead = 3
    lockstep = True

    def __init__(self, air: RadioMedium) -> None:
        self.bandwidth = air.bandwidth
        self._air, self._order = air, itertools.count()
        self._coming: list[tuple[float, int, bytes]] = []

    def send(self, packet: bytes, address: Hashable = None) -> None:
        self._air.carry(packet, self)

    def hear(self, packet: bytes, when: float) -> None:
        heapq.heappush(self._coming, (when, next(self._order), packet))

    def receive(self) -> tuple[bytes, Hashable] | None:
        due = self._coming and self._coming[0][0] <= self._air.clock()
        return (heapq.heappop(self._coming)[2], None) if due else None

    def close(self) -> None:
        self._coming.clear()
