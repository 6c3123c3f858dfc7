"""Locates the robot on a trail from an earlier run, by matching the stored scans."""

import math
from collections.abc import Sequence

import numpy as np

from hal.compiled import Matrix
from hal.geometry import Pose
from hal.mapping.geography import GeoReference
from hal.mapping.slam.correlation import STEP, likely_poses
from hal.mapping.slam.icp import Match, align
from hal.mapping.slam.submap import Submap, build_submap
from hal.mapping.slam.surfaces import find_surfaces, moved
from hal.mapping.trail.breadcrumbs import Crumb, StoredScan

RECOGNISED = 0.45  # the fraction of a scan that must overlap the stored scans

_VIEWS = 4  # to each side
_BLANK = 10  # surface points
_GUESSES = 4
_TRUSTED_SHIFT, _TRUSTED_TURN = 2.0, 0.05  # cells and rad of error between two matches


def surfaces_of(view: StoredScan | None, cell: float) -> Matrix | None:
    """The surfaces in a stored scan; None if there are too few to match."""
    found = find_surfaces(view.scan(), view.mount, cell) if view else None
    return found if found is not None and len(found) >= _BLANK else None


def surroundings(crumbs: Sequence[Crumb], index: int, cell: float) -> Submap | None:
    """A submap of the scans around one breadcrumb, in the trail's frame; None if there are none."""
    views = []
    for onward in (range(index, len(crumbs)), range(index - 1, -1, -1)):
        near = (crumbs[at] for at in onward if crumbs[at].view)
        for crumb, _ in zip(near, range(_VIEWS), strict=False):
            if (surfaces := surfaces_of(crumb.view, cell)) is not None:
                views.append(moved(surfaces, crumb.pose))
    return build_submap(views, cell) if views else None


def search(seen: Matrix, submap: Submap, guess: Pose, shift: float, turn: float) -> Match:
    """Find the robot's pose in the trail's frame from a rough guess. Ties go to the nearest."""
    prior = np.diag([shift**-2, shift**-2, turn**-2])
    starts = [guess, *likely_poses(seen, submap, guess, shift, turn, _GUESSES)]
    matches = [align(seen, submap, start, start, prior, STEP * submap.cell) for start in starts]

    def merit(match: Match) -> float:
        x, y, yaw = guess.towards(match.pose)
        return match.overlap - 0.05 * (math.hypot(x, y) / shift + abs(yaw) / turn)

    return max(matches, key=merit)


def refine(seen: Matrix, submap: Submap, guess: Pose) -> Match:
    shift = _TRUSTED_SHIFT * submap.cell
    prior = np.diag([shift**-2, shift**-2, _TRUSTED_TURN**-2])
    return align(seen, submap, guess, guess, prior, 2 * shift)


def frame_by_geography(then: GeoReference, now: GeoReference) -> Pose:
    """The pose of the map frame `then` in the map frame `now`, from their georeferences."""
    return Pose(*now.to_map(then.latitude, then.longitude), then.heading - now.heading)
