"""How many sources the readings call for, where they are, and how sure that is."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from hal.compiled import ByteGrid, Floats, Matrix
from hal.config.hazards import HazardSensor
from hal.hazards import model
from hal.hazards.fit import SourceFit
from hal.hazards.log import Readings
from hal.hazards.model import NARROWNESS, STRENGTH, WIND, Bins, Physics
from hal.mapping.gridmap import GridMap

_MOST_SOURCES = 12
_LEAST_BINS = 6
_WORTH_A_SOURCE = 7.0  # the log-likelihood that one must bring, for each independent bin's worth
_FIRST_REPEATS = 2.0
_WORTH_A_SCAN = 3.5  # deviations by which some stretch of readings exceeds the model
_CONFIDENCE, _DEVIATIONS = 0.95, 2.45  # the same thing, in two dimensions
_OPEN = np.zeros((1, 1), np.int8)


@dataclass(frozen=True)
class HazardSource:
    x: float
    y: float
    uncertainty: float  # m: it lies within this, 95 times in 100
    spread: float  # m: the part of that which more readings would shrink; the rest is the map's
    strength: float  # what the sensor would read 1 m from it, downwind; or above it, for metal
    strength_range: tuple[float, float]  # 95 times in 100
    certain: bool  # otherwise it is a lead: a flaw in the map would explain it as well
    wind: float | None = None  # the heading along which its plume blows


@dataclass(frozen=True, eq=False)
class SourceEstimate:
    sources: tuple[HazardSource, ...] = ()  # strongest first
    background: float = math.nan
    passing: float = 0.5  # the share that gets through one obstacle
    rows: Matrix = field(default_factory=lambda: np.empty((0, 7)))  # as in `model`
    time: float = 0.0  # of the last reading that it rests on

    def expected(self, points: Matrix, obstacles: ByteGrid = _OPEN) -> Floats:
        """What the sources would add at each point, with so many obstacles in each one's way."""
        return np.asarray(model.signals(self.rows, points, obstacles, self.passing).sum(axis=0))


def estimate(
    readings: Readings, ground: GridMap, sensor: HazardSensor, before: SourceEstimate | None = None
) -> SourceEstimate:
    """One round of improvement on `before`. It adds one source at most."""
    bins, physics = Bins.of(readings, sensor), Physics.of(sensor)
    if not len(bins.counts):
        return SourceEstimate()
    level = (bins.counts.sum() + 0.5) / bins.exposure.sum()
    if len(bins.counts) < _LEAST_BINS:
        return SourceEstimate(background=level)
    fit = SourceFit(bins, ground, physics, np.empty((0, 7)), level)
    if before and len(before.rows):
        quiet = _quiet(bins)  # a background that has sunk to nothing has no slope to rise by
        background = before.background if before.background > quiet / 20 else quiet / 2
        fit = replace(fit, sources=before.rows, background=background, passing=before.passing)
        fit = fit.polished()
        for _ in fit.sources:  # each goes from the front to the back
            fit = _reconsidered(fit)
    fit = _extended(fit)
    order = np.argsort(-fit.sources[:, STRENGTH], kind="stable")
    fit = replace(fit, sources=fit.sources[order])
    sources = tuple(_described(fit, index) for index in range(len(order)))
    return SourceEstimate(sources, fit.background, fit.passing, fit.sources)


def settled(
    readings: Readings, ground: GridMap, sensor: HazardSensor, before: SourceEstimate | None = None
) -> SourceEstimate:
    """Round after round, until no source is added."""
    found = estimate(readings, ground, sensor, before)
    for _ in range(2 * _MOST_SOURCES):
        found, count = estimate(readings, ground, sensor, found), len(found.sources)
        if len(found.sources) == count:
            break
    return found


def _quiet(bins: Bins) -> float:
    return float(np.quantile((bins.counts + 0.5) / bins.exposure, 0.2))


def _price(fit: SourceFit) -> float:
    """Of one more source. A model's errors can pass for a second one, but not for a first."""
    return _WORTH_A_SOURCE * (fit.physics.repeats if len(fit.sources) else _FIRST_REPEATS)


def _reconsidered(fit: SourceFit) -> SourceFit:
    """Keep the first source, move it to a better place, or drop it."""
    source, rest = fit.sources[0], fit.without(0)
    kept = rest.plus(source)
    tries, costs, _ = rest.scan(source)
    if math.dist(tries[costs.argmin(), :2], source[:2]) > fit.physics.apart / 5:
        kept = min(kept, rest.plus(tries[costs.argmin()]).polished(), key=lambda fit: fit.cost)
    if fit.physics.windy:  # no small step turns the wind round
        kept = min(kept, rest.plus_a_leak(), key=lambda fit: fit.cost)
    rest = rest.polished()
    return rest if _crowded(kept) or rest.cost < kept.cost + 0.7 * _price(rest) else kept


def _extended(fit: SourceFit) -> SourceFit:
    """With one more source, if the readings are worth it."""
    scores = (fit.misfit[0] / np.sqrt(fit.misfit[1])).clip(-2, 8)
    runs = [np.convolve(scores, np.ones(n) / math.sqrt(n), "same") for n in (1, 5)]
    hottest = np.max(runs, axis=0)
    if hottest.max() < _WORTH_A_SCAN or len(fit.sources) >= _MOST_SOURCES:
        return fit
    excess = fit.bins.counts / fit.bins.exposure - fit.signals.sum(axis=0)
    place = fit.bins.points[np.where(hottest >= _WORTH_A_SCAN, excess, -np.inf).argmax()]
    bases, seed = [fit], np.r_[place, 0.0, fit.physics.typical]
    if not len(fit.sources):  # the robot may have started in the field, and seen no background
        bases = [replace(fit, background=share * _quiet(fit.bins)) for share in (1, 0.2)]
    scans = [(base, *base.scan(seed)) for base in bases]
    base, tries, costs, _ = min(scans, key=lambda scan: scan[2].min())
    more = base.plus(tries[costs.argmin()]).polished(10)
    if fit.physics.windy:
        more = min(more, base.plus_a_leak(), key=lambda fit: fit.cost)
    return more if more.cost < fit.polished().cost - _price(fit) and not _crowded(more) else fit


def _crowded(fit: SourceFit) -> bool:
    """Whether the last source is too near another to be told from it."""
    gaps = np.hypot(*(fit.sources[:-1, :2] - fit.sources[-1, :2]).T)
    return bool((gaps < fit.physics.apart).any())


def _described(fit: SourceFit, index: int) -> HazardSource:
    row, physics = fit.sources[index], fit.physics
    covariance = fit.covariances()[index] * physics.repeats
    # The scan sees what a normal posterior cannot, such as a long ridge.
    tries, costs, areas = fit.without(index).scan(row)
    chances = areas * np.exp((costs.min() - costs) / physics.repeats)
    reached = int(np.searchsorted(np.cumsum(chances), _CONFIDENCE * chances.sum()))
    normal = _DEVIATIONS * math.sqrt(np.linalg.eigvalsh(covariance[:2, :2])[-1])
    spread = max(math.dist(tries[reached, :2], row[:2]), min(normal, physics.range))
    away = np.hypot(*(fit.bins.points - row[:2]).T)
    spread = max(spread, _twin_distance(fit, index), physics.sharpest)
    if not (fit.obstacles[index] == 0).any() or physics.windy:
        spread = max(spread, float(away.min()) / 2)  # it rests on the model's roughest part
    blur = float(np.average(fit.bins.blur, weights=fit.signals[index] + 1e-300))
    blur = math.hypot(blur, fit.ground.resolution / 2)
    beside = row[:2] + physics.reference * np.array([[math.cos(row[WIND]), math.sin(row[WIND])]])
    strength = float(model.signals(row[None], beside, _OPEN, 1.0)[0, 0])
    factor = math.exp(min(2 * math.sqrt(covariance[2, 2] + physics.error**2), 10))
    return HazardSource(
        float(row[0]),
        float(row[1]),
        math.hypot(spread, _DEVIATIONS * blur),
        spread,
        strength,
        (strength / factor, strength * factor),
        _stands_alone(fit, index),
        math.remainder(row[WIND], math.tau) if physics.windy else None,
    )


def _twin_distance(fit: SourceFit, index: int) -> float:
    """A straight track cannot tell its left from its right. 0 if the readings can."""
    if fit.physics.windy:
        return 0.0
    places, weights = fit.bins.points @ (1, 1j), fit.signals[index] + 1e-300
    middle = np.average(places, weights=weights)
    mirror = np.exp(1j * np.angle(np.average((places - middle) ** 2, weights=weights)))
    twin = fit.sources[index].copy()
    image = middle + mirror * np.conj(complex(*twin[:2]) - middle)
    twin[:2] = image.real, image.imag
    other = fit.without(index).plus(twin).polished(2)
    likely = (other.cost - fit.cost) / fit.physics.repeats < -math.log(1 - _CONFIDENCE)
    return 1.1 * math.dist(other.sources[-1, :2], fit.sources[index, :2]) if likely else 0.0


def _stands_alone(fit: SourceFit, index: int) -> bool:
    """Whether it is needed even if the others have one obstacle fewer and a wider plume."""
    others, physics = fit.without(index), fit.physics
    if not len(others.sources):
        return True
    widened = others.sources - 2 * np.eye(7)[NARROWNESS]
    ceiling = model.signals(widened, fit.bins.points, (others.obstacles - 1).clip(0), fit.passing)
    ceiling = (1 + 3 * physics.error) * ceiling.sum(axis=0)
    alone = model.misfit(
        fit.bins, fit.background + ceiling, physics.error * ceiling, fit.background
    )
    above = (fit.signals.sum(axis=0) > ceiling) & (fit.signals[index] > ceiling / 4)
    gain = (model.surprise(*alone) - model.surprise(*fit.misfit))[above].sum()
    return bool(gain > _price(others))
