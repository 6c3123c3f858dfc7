"""What drivers report. Every driver, the simulator included, speaks in these types."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from hal.compiled import Floats, Matrix
from hal.geometry import Pose


@dataclass(frozen=True, eq=False)
class Scan:
    """One sweep of a lidar. Each range is a hit (finite), no return (inf) or invalid (NaN)."""

    angle_min: float
    angle_increment: float  # negative for a lidar that sweeps clockwise
    range_max: float
    ranges: Floats

    @classmethod
    def classify(
        cls,
        angle_min: float,
        angle_increment: float,
        range_min: float,
        range_max: float,
        ranges: ArrayLike,
    ) -> "Scan":
        """Sort a device's raw ranges into the three kinds. Nothing else decides this."""
        raw = np.array(ranges, float)
        raw[~(raw >= max(range_min, 1e-6))] = np.nan
        raw[raw > range_max] = np.inf
        return cls(float(angle_min), float(angle_increment), float(range_max), raw)

    @property
    def angles(self) -> Floats:
        return self.angle_min + self.angle_increment * np.arange(len(self.ranges), dtype=float)

    def points(self, sensor: Pose) -> Matrix:
        """The hits, in whichever frame the sensor's pose is given."""
        hit = np.isfinite(self.ranges)
        angles, ranges = self.angles[hit] + sensor.yaw, self.ranges[hit]
        return np.column_stack(
            [sensor.x + ranges * np.cos(angles), sensor.y + ranges * np.sin(angles)]
        )


@dataclass(frozen=True)
class Echo:
    """A sonar's or infrared ranger's nearest return: inf for none, NaN for invalid."""

    range: float


@dataclass(frozen=True)
class Switch:
    """A bumper that is pressed, or a drop sensor that sees no floor."""

    triggered: bool


@dataclass(frozen=True)
class Inertial:
    yaw_rate: float
    acceleration: float | None = None  # along x, without gravity
    roll: float = 0.0
    pitch: float = 0.0
    heading: float | None = None  # counter-clockwise from true east, from a unit that knows it


@dataclass(frozen=True)
class Fix:
    """A GPS position. A receiver with no fix reports nothing."""

    latitude: float  # degrees
    longitude: float  # degrees
    accuracy: float  # one standard deviation along each axis, metres


@dataclass(frozen=True)
class Counts:
    counts: float
    seconds: float


@dataclass(frozen=True)
class Measure:
    """A concentration, a dose rate or the like, in the sensor's own unit. NaN is invalid."""

    value: float


Reading = Scan | Echo | Switch | Inertial | Fix | Counts | Measure


@dataclass(frozen=True)
class Frame:
    """All that the devices have to say on one tick."""

    time: float
    odometry: Pose
    speed: float
    yaw_rate: float
    readings: dict[str, Reading] = field(default_factory=dict)  # by sensor name; new ones only
    manual: bool = False  # someone is driving the base by its own remote
    battery: float | None = None  # the charge left, 0 to 1
    joints: dict[str, tuple[float, ...]] = field(default_factory=dict)  # by payload name
    faults: dict[str, str] = field(default_factory=dict)  # all that hold now, by trouble code
    halted: str = ""  # why the devices stopped the base; nothing resumes until it is told to
