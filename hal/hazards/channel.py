"""One hazard sensor: its reading now, its dose, its readings so far and their sources."""

import math
from dataclasses import dataclass, replace

from hal.config.hazards import HazardSensor, levels_flaw
from hal.errors import RefusedError
from hal.geometry import Pose
from hal.hazards.log import ReadingLog, Readings
from hal.hazards.meter import Meter
from hal.hazards.scale import TOP, Band, bands, severity
from hal.hazards.sources import HazardSource, SourceEstimate, estimate, settled
from hal.hazards.surface import HazardSurface
from hal.mapping.gridmap import GridMap
from hal.mapping.localisation.pose import Localisation
from hal.perception.history import PoseHistory
from hal.perception.stamps import time_of
from hal.readings import Reading
from hal.worker import Job, Worker

_LONGEST_STRETCH = 1.0  # s that one row of the log stands for
_ESTIMATING = 0.5  # s: about what a small computer takes over an estimate
_COPYING = 1e-6  # s between estimates for each cell of the map, so a huge one is seldom copied
_EAGER, _IDLE = 1.0, 5.0  # s between estimates, with and without a behaviour that steers by them


@dataclass(frozen=True)
class SourceSearch:
    """What a search came to."""

    complete: bool
    area: float  # m^2 covered
    weakest: float | None  # what the faintest source that it would have seen reads at 1 m
    summary: str


@dataclass
class _Stretch:
    """Readings on their way into one row of the log."""

    start: tuple[float, float]
    place: complex = 0j  # this and `total` are weighted by seconds
    total: float = 0.0
    seconds: float = 0.0
    peak: float = 0.0
    saturated: bool = False


class HazardChannel:
    def __init__(
        self, name: str, sensor: HazardSensor, localisation: Localisation, worker: Worker
    ) -> None:
        self.name, self.sensor, self.levels = name, sensor, sensor.levels
        self.meter, self.log = Meter(name, sensor), ReadingLog(localisation)
        self.dose, self.dose_unit = 0.0, sensor.dose_scale[1]  # a fault's time adds nothing
        self.estimate = SourceEstimate()
        self.search: SourceSearch | None = None  # the latest
        self.place = Pose()  # of the sensor, in the map frame
        self._localisation, self._worker = localisation, worker
        self._places = PoseHistory(sensor.lag + sensor.max_age + sensor.timeout)
        self._stretch: _Stretch | None = None
        self._job: Job[SourceEstimate] | None = None
        self._now = self._estimated_at = self._blank_at = self._rest = 0.0
        self._wanted_at = -math.inf

    @property
    def value(self) -> float:
        """In the sensor's unit. NaN before the first reading and during a fault."""
        return self.meter.value

    @property
    def fault(self) -> str:
        return self.meter.fault

    @property
    def band(self) -> Band:
        return Band.RED if self.meter.saturated else Band(int(bands(self.value, self.levels)))

    @property
    def severity(self) -> float:
        """Its reading on the scale that all hazards share."""
        return TOP if self.meter.saturated else float(severity(self.value, self.levels))

    @property
    def sources(self) -> list[HazardSource]:
        """Those that the readings bear out, strongest first."""
        return [source for source in self.estimate.sources if source.certain]

    def readings(self, first: int = 0) -> Readings:
        return self.log.readings(first)

    def surface(self) -> HazardSurface:
        """The hazard map. It is slow: on the loop, give `HazardSurface.of` to the worker instead."""
        return HazardSurface.of(self.readings(), self.ground(), self.sensor)

    def ground(self) -> GridMap:
        """A copy of the map, as far as its obstacles go."""
        grid = self._localisation.grid
        left, bottom, right, top = grid.extent
        return grid.window(left - 1, bottom - 1, right + 1, top + 1)

    def set_levels(self, yellow: float, red: float) -> None:
        """Past readings take the new bands too."""
        if flaw := levels_flaw(yellow, red):
            raise RefusedError(flaw)
        self.levels = yellow, red
        self.log.revision += 1

    def attend(self) -> None:
        """Call this on each tick that steers by the estimate: it is then made more often."""
        self._wanted_at = self._now

    def update(self, reading: Reading | None, place: Pose, distance: float, now: float) -> None:
        self._now, self.place, meter = now, place, self.meter
        self._places.add(now, place)
        was_faulty, taken = bool(meter.fault) and not meter.saturated, meter.read(reading, now)
        if reading and taken:
            self.dose += max(taken[0], 0.0) * taken[1] * self.sensor.dose_scale[0]
            self._gather(*taken, time_of(reading), distance)
        elif meter.fault and not meter.saturated:
            if not was_faulty:
                self.log.disown(meter.good_until)
            self._leave_a_blank(distance)
        self.log.follow_the_map()
        self._keep_estimating()

    def conclude(self) -> None:
        """Bring the estimate up to date, here and now. For the end of a run."""
        for _ in range(2):  # one pass may have been under way
            self.log.follow_the_map(len(self.log))
        if self._job:
            self._job.cancel()
        self._job = None
        found = settled(self.readings(), self.ground(), self.sensor, self.estimate)
        self.estimate = replace(found, time=self._now)

    def _gather(self, mean: float, seconds: float, time: float, distance: float) -> None:
        if self._localisation.trouble:  # it belongs nowhere on the map
            self._stretch = None
            return
        x, y, _ = self._places.at(time - self.sensor.lag - seconds / 2)
        stretch = self._stretch = self._stretch or _Stretch((x, y))
        stretch.place += complex(x, y) * seconds
        stretch.total += mean * seconds
        stretch.seconds += seconds
        stretch.peak = max(stretch.peak, self.value)
        stretch.saturated |= self.meter.saturated
        moved = math.dist(stretch.start, (x, y)) > self.sensor.reach / 12
        if moved or stretch.seconds > _LONGEST_STRETCH - 1e-6:
            middle, mean = stretch.place / stretch.seconds, stretch.total / stretch.seconds
            row = self._now, distance, stretch.peak, mean, stretch.seconds, stretch.saturated
            self.log.add(middle.real, middle.imag, *row, self._localisation.uncertainty)
            self._stretch = _Stretch((x, y))

    def _leave_a_blank(self, distance: float) -> None:
        """So that the way driven during a fault shows as unmeasured."""
        self._stretch, period = None, _LONGEST_STRETCH / 2
        if self._now - self._blank_at >= period and not self._localisation.trouble:
            self._blank_at = self._now
            self.log.add(*self.place[:2], self._now, distance, math.nan, math.nan, period, 0, 0)

    def _keep_estimating(self) -> None:
        if self._job and self._job.ready:
            job, self._job = self._job, None  # first, so that one that raised is not asked again
            self.estimate = job.result()
        period = _EAGER if self._now - self._wanted_at < _EAGER else _IDLE
        if self._job or self._now - self._estimated_at < max(period, self._rest):
            return
        now = self._estimated_at = self._now
        given = self.readings(), self.ground(), self.sensor, self.estimate
        self._rest = given[1].cells.size * _COPYING
        self._job = self._worker.submit(lambda: replace(estimate(*given), time=now), _ESTIMATING)
