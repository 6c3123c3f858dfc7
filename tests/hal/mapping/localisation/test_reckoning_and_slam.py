"""With no prior map and no GPS."""

import json
import math

import numpy as np
import pytest

from behaviors.navigation.go_to import GoTo
from hal.commands import Command
from hal.geometry import Pose, wrap
from hal.mapping.gridmap import OCCUPIED
from hal.mapping.localisation.anchors import Anchor
from hal.readings import Frame, Inertial
from hal.robot import Robot
from tests.rig import robot

DRIFTING = {"odometry_error": 0.03}


def blind(**sensors):
    return robot(sensors={}, safety={"range_guard": False}, simulation=DRIFTING).model_copy(
        update={
            "sensors": {k: v for k, v in robot(sensors=sensors).sensors.items() if k in sensors}
        }
    )


def test_a_lap_of_the_office_closes_smoothly_and_moves_the_anchors(rig):
    run = rig(robot(simulation=DRIFTING), "office", seed=1)
    where, anchors, truths, poses = run.robot.localisation, [], [], []
    for x, y in [(8, 0), (13, 1), (15, 5), (9, 8), (3, 8.4), (1.5, 3.5), (0, 0)]:
        leg = run.start(GoTo(x=x, y=y))
        while not leg.over:
            truths.append(run.sim.pose)
            run.step()
            anchors.append(where.anchor())
            poses.append(where.pose)
        assert leg.state == "success"
    run.step(2)
    assert run.distance_to(*where.pose[:2]) < 0.02
    errors = np.array(poses)[:, :2] - np.array(truths)[:, :2]
    assert np.hypot(*np.diff(errors, axis=0).T).max() < 0.02

    where.finish()
    assert where.revision > 0
    located = where.locate_all(anchors)
    assert np.hypot(*(located - truths)[:, :2].T).max() < 0.05
    assert where.locate(Anchor(*json.loads(json.dumps(anchors[99])))) == pytest.approx(located[99])
    assert where.home == pytest.approx(Pose(), abs=1e-3)
    north_wall = where.grid.window(5, 9.25, 6, 9.55).cells
    assert (north_wall == OCCUPIED).any(axis=0).all()


def test_an_empty_scene_leaves_odometry_as_it_is_however_far(rig):
    truck = robot("truck", simulation={"rate": 10})
    run = rig(truck.model_copy(update={"sensors": {"lidar": truck.sensors["lidar"]}}))
    run.sim.remote = Command(6.6, 0.002)
    run.step(160)
    where = run.robot.localisation
    assert run.robot.motion.distance > 1000
    assert where.pose == pytest.approx(run.robot.range.odometry, abs=1e-6)
    assert where.uncertainty > 10
    assert not where.trouble


def test_a_stated_limit_on_uncertainty_holds_for_odometry_too(rig):
    run = rig(robot(localisation={"max_uncertainty": "20 cm"}))
    outcome = run.run(GoTo(x=30, y=0))
    assert "uncertain by more than 0.2 m" in outcome.reason
    assert run.sim.pose.x < 10


def test_anchors_work_with_no_lidar(rig):
    run = rig(blind())
    run.sim.remote = Command(1.0, 0.3)
    run.step(3)
    where = run.robot.localisation
    anchor, pose = where.anchor(), where.pose
    run.step(3)
    assert where.locate_all([anchor])[0] == pytest.approx(pose)
    assert where.locate_all([]).shape == (0, 3)


def test_a_gyro_improves_the_heading(rig):
    def heading_error(description, seed):
        run = rig(description, seed=seed)
        run.step(3)
        run.sim.remote = Command(1.0, 0.1)
        run.step(30)
        return abs(wrap(run.robot.pose.yaw - run.track[-2][3]))

    for seed in range(3):
        with_gyro = heading_error(blind(imu={"type": "imu"}), seed)
        assert with_gyro < min(0.03, heading_error(blind(), seed) / 4)


def test_a_large_gyro_bias_is_learned_at_rest():
    base = Robot(blind(imu={"type": "imu"}))
    for tick in range(600):
        odometry = Pose(max(tick - 100, 0) * 0.05)
        base.update(Frame(tick * 0.05, odometry, float(tick > 100), 0.0, {"imu": Inertial(0.025)}))
    assert abs(base.pose.yaw) < 0.01


@pytest.mark.parametrize("glitch", [Pose(), Pose(math.nan), Pose(math.inf, 0.0, math.inf)])
def test_odometry_that_resets_or_is_not_a_number_does_not_move_the_pose(glitch):
    base = Robot(blind())
    for tick in range(200):
        odometry = glitch if tick == 100 else Pose(tick % 100 * 0.05)
        base.update(Frame(tick * 0.05, odometry, 1.0, 0.0))
    assert base.pose == pytest.approx((9.95, 0, 0))
