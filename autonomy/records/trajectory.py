"""Trajectories in the TUM format, which evo and most SLAM benchmarks read."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike


def write_tum(path: Path, times: ArrayLike, poses: ArrayLike) -> None:
    """Write `time x y z qx qy qz qw`, a line for each row of x, y and yaw."""
    x, y, yaw = np.asarray(poses, float).reshape(-1, 3).T
    zero = np.zeros_like(x)
    rows = np.column_stack([times, x, y, zero, zero, zero, np.sin(yaw / 2), np.cos(yaw / 2)])
    np.savetxt(path, rows, fmt="%.6f %.6f %.6f %g %g %g %.9f %.9f")
