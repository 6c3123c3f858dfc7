import math
from dataclasses import replace

import numpy as np
import pytest

from autonomy.logs import read_frames
from behaviors.navigation.go_to import GoTo
from behaviors.navigation.localise import Localise
from hal.commands import Command
from hal.description import RobotDescription
from hal.geometry import Pose, wrap
from hal.mapping.geography import GeoReference
from hal.mapping.prior import Prior
from hal.readings import Fix, Frame
from hal.robot import Robot
from hal.sim.world import Jump, Outage, load_world
from tests.rig import robot

OPEN = load_world("open")
GPS_ONLY = {"gps": {"type": "gps"}}


def sensing(name, sensors, **changes):
    settings = robot(name, **changes).model_dump()
    return RobotDescription.model_validate(settings | {"sensors": sensors})


def error(run):
    """Measured on the Earth, so it does not depend on the map frame."""
    where = run.robot.localisation
    place = run.sim.world.geo.to_map(*where.geo.to_geographic(*where.pose[:2]))
    return math.dist(place, run.track[-2][1:3])


def drive(run, seconds):
    """The worst error, and whether there was any trouble."""
    errors, troubles = [], []
    for _ in range(seconds):
        run.sim.remote = Command(6.0, 0.05 * math.sin(run.sim.time / 8))
        run.step(1)
        errors.append(error(run))
        troubles.append(run.robot.localisation.trouble)
    return max(errors), any(troubles)


def test_the_truck_keeps_its_pose_through_an_outage_and_a_jump(rig):
    jump = Jump(at=65, seconds=20, offset=(8, -6))
    run = rig("truck", replace(OPEN, gps_outages=[Outage(at=25, seconds=30)], gps_jumps=[jump]))
    where = run.robot.localisation
    assert drive(run, 25)[0] < 1.5
    with_gps = where.uncertainty
    worst, troubled = drive(run, 29)
    assert where.uncertainty > 2 * with_gps
    assert (worst < 2.5, troubled) == (True, False)
    worst, troubled = drive(run, 36)
    assert (worst < 2.5, troubled) == (True, False)
    assert where.uncertainty < 0.6
    said = " | ".join(run.events("gps"))
    assert all(words in said for words in ("no usable", "is back", "ignoring it", "agrees"))


def test_a_jump_that_lasts_is_accepted_and_the_pose_moves_only_at_rest(rig):
    world = replace(OPEN, gps_jumps=[Jump(at=10, seconds=999, offset=(0, 20))])
    run = rig(robot("truck", localisation={"gps_patience": 8}), world)
    where = run.robot.localisation
    journey = run.start(GoTo(x=170, y=0))
    while not journey.over:
        before = where.pose
        run.step()
        if before.distance_to(*where.pose[:2]) > 0.6:
            assert where.trouble
            assert abs(run.sim.speed) < 0.05
    assert journey.state == "success", journey.reason
    assert run.distance_to(170, -20) < 3
    assert any("accepting it" in text for text in run.events("gps"))


@pytest.mark.parametrize(("at", "seconds"), [(0, 2), (2, 7)])
def test_false_fixes_at_the_start_do_not_move_the_robot_in_its_map(rig, at, seconds):
    run = rig("truck", replace(OPEN, gps_jumps=[Jump(at=at, seconds=seconds, offset=(8, -6))]))
    run.succeeds(GoTo(x=100, y=0, speed=5))
    assert run.distance_to(100, 0) < 3
    assert error(run) < 2


def test_autonomous_motion_stops_when_gps_has_been_gone_too_long(rig):
    world = replace(OPEN, gps_outages=[Outage(at=5, seconds=999)])
    run = rig(robot("truck", localisation={"max_uncertainty": 1.5}), world)
    outcome = run.run(GoTo(x=600, y=0))
    assert "uncertain by more than 1.5 m" in outcome.reason
    assert run.sim.pose.x < 300
    assert abs(run.sim.speed) < 0.01


def test_with_no_compass_the_heading_comes_from_motion(rig):
    run = rig(sensing("truck", GPS_ONLY), start=Pose(30.0, -10.0, 2.0))
    where = run.robot.localisation
    run.step(3)
    assert where.geo is None
    assert not where.trouble
    run.sim.remote = Command(4.0, 0.0)
    run.step(5)
    assert abs(wrap(where.geo.heading - 2.0)) < 0.3
    assert drive(run, 30)[0] < 2


def test_a_given_origin_places_the_robot_and_its_home(rig):
    geo = GeoReference(45.0, 7.0, 0.7)
    start = Pose(40.0, 25.0, -1.0)
    jackal = robot(sensors=GPS_ONLY, localisation={"geo": geo._asdict()})
    run = rig(jackal, replace(OPEN, geo=geo), start=start)
    where = run.robot.localisation
    run.step(2)
    assert "heading is not known" in where.trouble
    run.succeeds(Localise())
    assert run.distance_to(*where.pose[:2]) < 1.5
    assert where.home.distance_to(*start[:2]) < 2


def test_a_robot_that_needs_gps_to_place_it_waits_for_a_fix(rig):
    run = rig(
        "truck", replace(OPEN, gps_outages=[Outage(at=0, seconds=4)]), prior=Prior(geo=OPEN.geo)
    )
    run.start(GoTo(x=30, y=0))
    run.step(3.5)
    assert "waiting for GPS" in run.robot.localisation.trouble
    assert run.distance_to(0, 0) < 0.01
    run.step(5)
    assert run.sim.speed > 1


@pytest.mark.parametrize(
    "fix", [Fix(math.nan, 7, 1), Fix(95, 7, 1), Fix(45, 7, math.nan), Fix(45, 7, 80), Fix(0, 0, 1)]
)
def test_an_invalid_fix_changes_nothing(fix):
    base = Robot(sensing("truck", GPS_ONLY), Prior(start=Pose(), geo=OPEN.geo))
    for tick in range(20):
        base.update(Frame(tick * 0.2, Pose(), 0.0, 0.0, {"gps": fix}))
    assert base.pose == Pose()


def test_the_husky_bag_fuses_into_one_smooth_track(data):
    base = Robot(sensing("tracked", GPS_ONLY | {"imu": {"type": "imu"}}))
    track, fixes = [], []
    for frame in read_frames(next(data.rglob("husky_gps_odom_imu.bag"))):
        base.update(frame)
        track.append(base.pose)
        if fix := frame.readings.get("gps"):
            fixes.append((base.pose, fix))
        assert not base.localisation.trouble
    geo = base.localisation.geo
    apart = [pose.distance_to(*geo.to_map(fix.latitude, fix.longitude)) for pose, fix in fixes]
    assert math.sqrt(np.mean(np.square(apart))) < np.median([fix.accuracy for _, fix in fixes])
    assert np.hypot(*np.diff(track, n=2, axis=0)[:, :2].T).max() < 0.08
