"""Past poses that move when the robot learns better where it was."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hal.compiled import Matrix
from hal.geometry import Pose
from hal.mapping.localisation.slam_odometry import SlamOdometry
from hal.mapping.slam import slam

_FIXED = -1
_SAME = 1e-4  # m and rad


class Anchor(NamedTuple):
    """A pose as seen from a keyframe. `Anchor(*json.loads(text))` reads one back."""

    leg: int  # -1 if the pose is in the map frame, and never moves
    keyframe: int
    x: float
    y: float
    yaw: float


class _Leg(NamedTuple):
    """A stretch of the way over which only SLAM and odometry placed the robot."""

    survey: SlamOdometry
    frame: Pose  # the survey's, in the map


class Anchors:
    def __init__(self) -> None:
        self._legs: list[_Leg] = []

    def begin_leg(self, survey: SlamOdometry, pose: Pose) -> None:
        self._legs.append(_Leg(survey, pose.compose(survey.pose.inverse())))

    def move_leg(self, pose: Pose) -> None:
        """Move the whole of this leg, so that it ends at `pose`."""
        self.begin_leg(self._legs.pop().survey, pose)

    def tie(self, pose: Pose, to_graph: bool) -> Anchor:
        """Anchor the present pose. Once a fix has moved it off this leg, `to_graph` decides."""
        survey, frame = self._legs[-1]
        if max(map(abs, frame.compose(survey.pose).towards(pose))) > _SAME:
            if not to_graph:
                return Anchor(_FIXED, _FIXED, *pose)
            self.begin_leg(survey, pose)
        keyframe, offset = survey.slam.anchor(survey.pose)
        return Anchor(len(self._legs) - 1, keyframe, *offset)

    def locate(self, anchor: Anchor) -> Pose:
        leg, keyframe, x, y, yaw = anchor
        if leg == _FIXED:
            return Pose(x, y, yaw)
        survey, frame = self._legs[leg]
        return frame.compose(survey.slam.locate(slam.KeyframeAnchor(keyframe, Pose(x, y, yaw))))

    def locate_all(self, anchors: Sequence[Anchor]) -> Matrix:
        table = np.array(anchors, float).reshape(-1, 5)
        legs, poses = table[:, 0].astype(int), table[:, 2:].copy()
        for leg in np.unique(legs[legs != _FIXED]).tolist():
            survey, frame = self._legs[leg]
            rows = table[legs == leg].tolist()
            found = survey.slam.locate_all(
                [slam.KeyframeAnchor(int(r[1]), Pose(*r[2:])) for r in rows]
            )
            poses[legs == leg, :2] = frame.to_parent(found[:, :2])
            poses[legs == leg, 2] = (found[:, 2] + frame.yaw + np.pi) % (2 * np.pi) - np.pi
        return poses
