import numpy as np
import pytest

from behaviors.control.collision_checker import CollisionChecker
from behaviors.control.envelope import CLEAR, OBSTACLE, check_command
from behaviors.navigation.simple_moves import Drive
from tests.rig import robot


@pytest.mark.parametrize(("turn_gain", "expected"), [(1.0, CLEAR), (0.7, OBSTACLE)])
def test_a_base_that_skids_may_not_spin_fast_with_a_corner_close_to_a_wall(
    rig, turn_gain, expected
):
    run = rig(robot(simulation={"turn_gain": turn_gain}))
    run.start(Drive(speed=0, yaw_rate=1.3, seconds=9))
    run.step(8)
    checker = CollisionChecker(run.robot)
    angles = np.radians(np.arange(360))
    radius = run.robot.shape.radius + checker.margin + 0.01
    ring = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    assert check_command(checker.situation(ring), run.robot.drive.last)[0] == expected
