"""Estimates a sensor's latency by comparing its heading in a turn with wheel odometry."""

import numpy as np

from hal.compiled import Matrix

_DELAYS = np.arange(-0.5, 1.0, 0.005)  # s
_MIN_SAMPLES = 8
_MAX_RESIDUAL = 0.1  # RMS, as a fraction of the turn


def delay_behind(wheels: Matrix, sensor: Matrix) -> float | None:
    """Both inputs are rows of time and heading. Returns None if no delay makes them agree.

    The scale is fitted too, since a base that skids turns less than its wheels do.
    """
    if len(sensor) < _MIN_SAMPLES:
        return None
    times, seen = sensor[:, 0], sensor[:, 1] - sensor[:, 1].mean()
    counted = np.interp(times - _DELAYS[:, None], wheels[:, 0], wheels[:, 1])
    counted -= counted.mean(axis=1, keepdims=True)
    scales = counted @ seen / np.maximum(np.sum(counted**2, axis=1), 1e-12)
    residuals = np.std(seen - scales[:, None] * counted, axis=1)
    best = int(residuals.argmin())
    return float(_DELAYS[best]) if residuals[best] < _MAX_RESIDUAL * np.ptp(seen) else None
