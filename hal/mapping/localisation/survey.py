"""Dead reckoning corrected by SLAM, as a pose and a step on every tick."""

from hal.geometry import Pose
from hal.mapping.slam.slam import Slam
from hal.readings import Scan


class Survey:
    """Its frame is the reckoning's at the first scan. With no scans it is the reckoning."""

    def __init__(self, slam: Slam, reckoned: Pose) -> None:
        self.slam = slam
        self.pose = reckoned  # it jumps when a loop closes
        self.constrained = False  # whether the scene had a say in the last match
        self._local = self._reckoned = reckoned

    def update(self, reckoned: Pose, scan: Scan | None, mount: Pose) -> Pose:
        """Returns the step since the last tick, which no loop closure has a part in."""
        before = self._local
        if scan:
            self.pose, self._local, _, self.constrained = self.slam.update(reckoned, scan, mount)
        else:
            step = self._reckoned.towards(reckoned)
            self.pose, self._local = self.pose.compose(step), before.compose(step)
        self._reckoned = reckoned
        return before.towards(self._local)
