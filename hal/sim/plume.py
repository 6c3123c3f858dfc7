"""A Gaussian puff model of gas in a gusty wind, which gives a patchy plume. Walls deflect it."""

import math

import numpy as np

from hal.compiled import Floats
from hal.sim.hazard_sources import Gas, Leak
from hal.sim.shielding import Shielding

_STEP = 0.25  # s, in which each leak lets out one puff
_LIFE = 160  # steps
_FIRST_SIZE, _GROWTH = 0.12, 0.006  # m, and m^2/s
_DIFFUSION = 0.12  # m/sqrt(s) of random walk, which spreads the puffs
_GUST_TIME = 5.0  # s


class Plume:
    def __init__(
        self, gas: Gas, leaks: list[Leak], shielding: Shielding, random: np.random.Generator
    ) -> None:
        self._gas, self._shielding, self._random = gas, shielding, random
        self._leaks = np.array([leak.at for leak in leaks]).reshape(-1, 2)
        self._puffs = np.empty((0, 2))  # newest first
        self._gust, self._time = random.standard_normal(2), -_LIFE * _STEP
        ages = np.repeat(np.arange(_LIFE) * _STEP, len(leaks))
        self._sizes = np.sqrt(_FIRST_SIZE**2 + _GROWTH * ages)
        # So that the mean 1 m downwind is the leak's strength.
        size = _FIRST_SIZE**2 + _GROWTH / gas.wind_speed
        width = math.sqrt(size + _DIFFUSION**2 / gas.wind_speed + gas.gustiness**2)
        mass = gas.wind_speed * _STEP * math.sqrt(size / math.tau) * width
        self._peaks = np.tile([leak.strength for leak in leaks], _LIFE) * mass / self._sizes**3

    def at(self, place: Floats, time: float) -> float:
        if not len(self._leaks):
            return 0.0
        while self._time < time:
            self._advance()
        scaled = np.hypot(*(self._puffs - place).T) / self._sizes
        near = np.flatnonzero(scaled < 4)
        ends = np.tile(place, (len(near), 1))
        near = near[~self._shielding.wall_between(self._puffs[near], ends)]
        return float(self._peaks[near] @ np.exp(-(scaled[near] ** 2) / 2))

    def _advance(self) -> None:
        gas, puffs, kept = self._gas, self._puffs, math.exp(-_STEP / _GUST_TIME)
        self._gust = kept * self._gust + math.sqrt(1 - kept**2) * self._random.standard_normal(2)
        heading = np.array([math.cos(gas.wind_heading), math.sin(gas.wind_heading)])
        wind = gas.wind_speed * (heading + gas.gustiness * self._gust)
        moves = wind * _STEP + self._random.normal(0, _DIFFUSION * math.sqrt(_STEP), puffs.shape)
        stopped = np.flatnonzero(self._shielding.wall_between(puffs, puffs + moves))
        moves[stopped] = self._random.normal(0, gas.wind_speed * _STEP, (len(stopped), 2))
        moves[stopped[self._shielding.wall_between(puffs[stopped], (puffs + moves)[stopped])]] = 0
        self._puffs = np.vstack([self._leaks, puffs + moves])[: len(self._sizes)]
        self._time += _STEP
