import math

import numpy as np
import pytest

from hal.attributes.sectors import SECTORS
from hal.geometry import Pose
from hal.readings import Frame, Scan
from hal.robot import Robot
from tests.rig import robot, walls


def test_each_sector_gives_the_gap_from_the_body(rig):
    run = rig(
        robot(sensors={"lidar": {"type": "lidar"}}), walls([(2.05, -9), (2.05, 1.05), (-9, 1.05)])
    )
    run.step()
    assert run.robot.range["dead_ahead"] == pytest.approx(2 - 0.254, abs=0.03)
    assert run.robot.range["left_side"] == pytest.approx(1 - 0.215, abs=0.03)
    assert run.robot.range["right_side"] == math.inf
    assert all(name.replace("left", "right") in SECTORS for name in SECTORS)


def test_geometry_comes_from_each_scan_and_the_mount_is_applied():
    body = Robot(robot(sensors={"lidar": {"type": "lidar", "mount": [0, 0, "180 deg"]}}))
    for tick, (beams, distance) in enumerate([(41, 3.0), (7, 2.0)]):
        scan = Scan.classify(-0.2, 0.4 / (beams - 1), 0.05, 10, np.full(beams, distance))
        body.update(Frame(tick, Pose(), 0.0, 0.0, {"lidar": scan}))
        assert body.range["rear"] == pytest.approx(distance - 0.254, abs=0.05)
        assert body.range["front"] == math.inf
    body.close()


def test_the_loop_publishes_its_periods_and_time_starts_at_the_first_frame():
    body = Robot(robot())
    for time in (1000.0, 1000.1, 1000.4):
        body.update(Frame(time, Pose(), 0.0, 0.0))
    timing = body.timing
    figures = body.clock.now, timing.least, timing.mean, timing.greatest, timing.expected
    assert figures == pytest.approx((0.4, 0.1, 0.2, 0.3, 0.3))
    body.close()
