"""Where the robot is, and the map that it is in."""

from hal.attributes.shape import Shape
from hal.description import RobotDescription
from hal.events import Events
from hal.geometry import Pose
from hal.mapping.occupancy import OccupancyGrid
from hal.mapping.prior import Prior
from hal.readings import Frame, Scan
from hal.worker import Worker

_MAPPING_PERIOD = 0.099  # s


class Localisation:
    def __init__(
        self,
        description: RobotDescription,
        shape: Shape,
        prior: Prior,
        worker: Worker,
        events: Events,
    ) -> None:
        self.pose = self.home = prior.start or Pose()
        self.trouble = ""
        self.grid = OccupancyGrid(shape.cell)
        if prior.map:
            self.grid.adopt(prior.map)
        self._sensors = description.sensors
        self._frame: Pose | None = None
        self._mapped = -1.0

    def update(self, frame: Frame, scans: dict[str, Scan], now: float) -> None:
        self._frame = self._frame or self.home.compose(frame.odometry.inverse())
        self.pose = self._frame.compose(frame.odometry)
        if now - self._mapped > _MAPPING_PERIOD:
            for name in scans.keys() & frame.readings.keys():
                self._mapped = now
                self.grid.integrate(self.pose.compose(self._sensors[name].pose), scans[name])
