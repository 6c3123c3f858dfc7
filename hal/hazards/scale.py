"""The shared severity scale: 0 is nothing, yellow starts at 1, red at 2, and 3 is the maximum."""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from hal.compiled import Floats, Ints

Levels = tuple[float, float]  # where yellow and red begin, in a sensor's unit
TOP = 3.0


class Band(IntEnum):
    """Ordered so that the worst band is the maximum, and unknown is worse than green."""

    GREEN = 0
    UNKNOWN = 1
    YELLOW = 2
    RED = 3

    def __str__(self) -> str:
        return self.name.lower()


_RISING = np.array([Band.GREEN, Band.YELLOW, Band.RED, Band.UNKNOWN], np.int64)  # NaN sorts last


def severity(values: ArrayLike, levels: Levels) -> Floats:
    """Linear through green and logarithmic above. NaN stays NaN."""
    yellow, red = levels
    shares = np.maximum(values, 0.0) / yellow
    above = 1 + np.log(np.maximum(shares, 1.0)) / np.log(red / yellow)
    return np.where(shares < 1, shares, np.minimum(above, TOP))


def bands(values: ArrayLike, levels: Levels) -> Ints:
    """The `Band` of each value. NaN is unknown."""
    read = np.asarray(values, float)
    found: Ints = _RISING[np.array([*levels, np.nan]).searchsorted(read, "right")]
    return found
