"""Finding the robot on a trail from an earlier run, by what its lidar saw there."""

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

RECOGNISED = 0.45  # the share of what is seen that must lie on what was seen

_VIEWS = 4  # to each side
_BLANK = 10  # pieces of surface
_GUESSES = 4
_TRUSTED_SHIFT, _TRUSTED_TURN = 2.0, 0.05  # cells and rad, between two looks


def surfaces_of(view: StoredScan | None, cell: float) -> Matrix | None:
    """None if it shows too little to go by."""
    found = find_surfaces(view.scan(), view.mount, cell) if view else None
    return found if found is not None and len(found) >= _BLANK else None


def surroundings(crumbs: Sequence[Crumb], index: int, cell: float) -> Submap | None:
    """What was seen about one crumb, in the trail's frame; None if nothing was."""
    views = []
    for onward in (range(index, len(crumbs)), range(index - 1, -1, -1)):
        near = (crumbs[at] for at in onward if crumbs[at].view)
        for crumb, _ in zip(near, range(_VIEWS), strict=False):
            if (surfaces := surfaces_of(crumb.view, cell)) is not None:
                views.append(moved(surfaces, crumb.pose))
    return build_submap(views, cell) if views else None


def search(seen: Matrix, submap: Submap, guess: Pose, shift: float, turn: float) -> Match:
    """The robot's pose in the trail's frame, from a rough guess. Of equals, the nearest wins."""
    vague = np.diag([shift**-2, shift**-2, turn**-2])
    starts = [guess, *likely_poses(seen, submap, guess, shift, turn, _GUESSES)]
    matches = [align(seen, submap, start, start, vague, STEP * submap.cell) for start in starts]

    def merit(match: Match) -> float:
        x, y, yaw = guess.towards(match.pose)
        return match.overlap - 0.05 * (math.hypot(x, y) / shift + abs(yaw) / turn)

    return max(matches, key=merit)


def refine(seen: Matrix, submap: Submap, guess: Pose) -> Match:
    shift = _TRUSTED_SHIFT * submap.cell
    return align(
        seen, submap, guess, guess, np.diag([shift**-2, shift**-2, _TRUSTED_TURN**-2]), 2 * shift
    )


def frame_by_geography(then: GeoReference, now: GeoReference) -> Pose:
    """One map's frame, in another's."""
    return Pose(*now.to_map(then.latitude, then.longitude), then.heading - now.heading)
