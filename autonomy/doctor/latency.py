"""Estimates how late a sensor is, by comparing its heading in a turn with the wheels'."""

import numpy as np

from hal.compiled import Matrix

_DELAYS = np.arange(-0.5, 1.0, 0.005)  # s
_FEWEST_SAMPLES = 8
_WORST_FIT = 0.1  # RMS, as a share of the turn


def delay_behind(wheels: Matrix, sensor: Matrix) -> float | None:
    """Both are rows of time and heading. None if no delay makes them agree.

    The scale is free, since a base that skids turns less than its wheels do.
    """
    if len(sensor) < _FEWEST_SAMPLES:
        return None
    times, seen = sensor[:, 0], sensor[:, 1] - sensor[:, 1].mean()
    counted = np.interp(times - _DELAYS[:, None], wheels[:, 0], wheels[:, 1])
    counted -= counted.mean(axis=1, keepdims=True)
    scales = counted @ seen / np.maximum(np.sum(counted**2, axis=1), 1e-12)
    misfits = np.std(seen - scales[:, None] * counted, axis=1)
    best = int(misfits.argmin())
    return float(_DELAYS[best]) if misfits[best] < _WORST_FIT * np.ptp(seen) else None
