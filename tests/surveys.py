"""Builds the maps that robots with different start poses would have made."""

import numpy as np

from autonomy.console.alignment import WallMap
from hal.geometry import Pose
from hal.mapping.occupancy import OccupancyGrid
from hal.readings import Scan
from hal.sim.scene import Scene

_ANGLES = np.linspace(-np.pi, np.pi, 720, endpoint=False)
_BEAMS = np.column_stack([_ANGLES, np.cos(_ANGLES), np.sin(_ANGLES)])


def survey(world, poses, seed=0):
    """A map from scans at the true `poses`, in the frame of the first pose."""
    scene, grid, random = Scene(world), OccupancyGrid(0.05), np.random.default_rng(seed)
    for pose in poses * 3:
        ranges = scene.cast(Pose(*map(float, pose)), _BEAMS, 10.0) + random.normal(
            0, 0.01, len(_ANGLES)
        )
        scan = Scan.classify(_ANGLES[0], _ANGLES[1] - _ANGLES[0], 0.05, 10.0, ranges)
        grid.integrate(poses[0].towards(pose), scan)
    return WallMap(grid.snapshot())
