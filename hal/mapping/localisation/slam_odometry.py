"""Dead reckoning corrected by SLAM, as a pose and a step on every tick."""

from hal.geometry import Pose
from hal.mapping.slam.slam import Slam
from hal.perception.scans import PlacedScan


class SlamOdometry:
    """Its frame is the odometry frame at the first scan. With no scans, it equals odometry."""

    def __init__(self, slam: Slam, reckoned: Pose) -> None:
        self.slam = slam
        self.pose = reckoned  # it jumps when a loop closes
        self.constrained = False  # whether the scene constrained the last match
        self.matched_heading = 0.0  # at the time of the last scan, by scan matching alone
        self._local = self._reckoned = reckoned

    def update(self, reckoned: Pose, scan: PlacedScan | None) -> Pose:
        """Return the step since the last tick, excluding any loop-closure correction."""
        before = self._local
        if scan:
            mount, since = scan.mount_on(scan.body), scan.body.towards(reckoned)
            pose, local, _, self.constrained = self.slam.update(scan.body, scan.scan, mount)
            self.pose, self._local = pose.compose(since), local.compose(since)
            self.matched_heading = local.yaw
        else:
            step = self._reckoned.towards(reckoned)
            self.pose, self._local = self.pose.compose(step), before.compose(step)
        self._reckoned = reckoned
        return before.towards(self._local)
