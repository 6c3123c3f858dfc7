import itertools
import math

import numpy as np
import pytest

from behaviors.level import Level
from behaviors.navigation.go_to import GoTo
from behaviors.navigation.place import Place
from behaviors.payload.nodes import LookAt
from behaviors.supervision.targets import (
    ImagingTarget,
    ManipulatorTarget,
    NavigationTarget,
    SensorTarget,
)
from hal.errors import RefusedError
from hal.geometry import Pose, wrap
from tests.rig import robot, walls

TRUE = {"odometry_error": 0.0}
JACKAL, TRACKED = robot(simulation=TRUE), robot("tracked", simulation=TRUE)


def reach(run, target, seconds=60):
    task = run.operator.targets.place(target)
    assert task.state == "intended"
    assert run.step(seconds, lambda: task.state in ("confirmed", "failed"))
    assert (task.state, run.sim.contacts) == ("confirmed", []), task.report
    return task


def nearest(run, x, y):
    return np.hypot(*(np.array(run.track)[:, 1:3] - (x, y)).T).min()


def test_placing_a_target_raises_the_level_and_it_is_confirmed_on_arrival(rig):
    run = rig(JACKAL, walls([(3, -1), (3, 2)]))
    reach(run, NavigationTarget(x=6, y=0, yaw="90 deg"))
    assert run.operator.level is Level.COLLABORATIVE
    assert [text.split()[-1] for text in run.events("target")] == ["commanded", "confirmed"]
    assert (run.distance_to(6, 0), run.sim.pose.yaw) == pytest.approx((0, math.pi / 2), abs=0.16)


@pytest.mark.parametrize(("x", "chases"), [(2, True), (12, False)])
def test_a_near_target_is_chased_and_a_far_one_planned_for(rig, x, chases):
    run = rig(JACKAL)
    task = run.operator.targets.place(NavigationTarget(x=x, y=0.5))
    run.step(0.5)
    assert task.approach.chasing == chases


@pytest.mark.parametrize("lead", [2.5, 7.0])
def test_the_choice_does_not_oscillate_for_a_target_that_is_dragged_about(rig, lead):
    run, choices = rig(JACKAL), []
    task = run.operator.targets.place(NavigationTarget(x=lead, y=0))
    for pause in [0.2] * 15 + [0.7, 1.3] * 6:
        ahead = run.robot.pose.x + lead + 0.4 * (-1) ** len(choices)
        run.operator.targets.drag("navigation", Place(x=ahead, y=0))
        run.step(pause, lambda: choices.append(task.approach.chasing))
    spells = [len(list(spell)) for _, spell in itertools.groupby(choices)]
    assert len(spells) <= 3
    assert min(spells[:-1], default=40) >= 40
    assert any(choices)
    assert run.sim.pose.x > 15


def test_a_tremor_in_a_dragged_target_is_filtered_out(rig):
    run = rig(JACKAL)
    task = run.operator.targets.place(NavigationTarget(x=9, y=0))
    for tick in range(10):
        run.step()
        run.operator.targets.drag("navigation", Place(x=9, y=0.01 * tick))
    assert task.commanded == (9, 0)
    run.step(0.4)
    assert task.commanded == task.intended == (9, 0.09)


def test_an_offset_stops_short_facing_the_target(rig):
    run = rig(JACKAL, walls(boxes=[(5, 2, 0.6, 0.6)]))
    reach(run, NavigationTarget(x=5, y=2, offset=1.5))
    assert run.distance_to(5, 2) == pytest.approx(1.5, abs=0.16)
    assert abs(run.sim.pose.bearing_to(5, 2)) < 0.15


@pytest.mark.parametrize("radius", [2, -2])
def test_an_orbit_circles_the_target_either_way(rig, radius):
    run = rig(JACKAL, walls(boxes=[(5, 0, 1, 1)]))
    reach(run, NavigationTarget(x=5, y=0, orbit=radius))
    run.step(3)
    run.track.clear()
    run.step(15)
    offsets = np.array(run.track)[:, 1:3] - (5, 0)
    assert np.hypot(*offsets.T) == pytest.approx(2, abs=0.25)
    angles = np.unwrap(np.arctan2(offsets[:, 1], offsets[:, 0]))
    assert (angles[-1] - angles[0]) * np.sign(radius) > math.tau


def test_the_plan_is_shown_as_waypoints_that_can_be_edited(rig):
    run = rig(JACKAL, walls([(4, -3), (4, 1)]))
    task = run.operator.targets.place(NavigationTarget(x=8, y=0))
    run.step(0.5)
    assert 1 <= len(task.approach.waypoints) <= 3
    assert all(y > 0.5 for _, y in task.approach.waypoints)
    run.operator.targets.edit_waypoints([(4, -4)])
    assert run.step(30, lambda: task.state == "confirmed")
    assert nearest(run, 4, -4) < 0.55


def test_a_drawn_path_is_kept_to(rig):
    run, path = rig(JACKAL), [(0, 0), (2, 0), (3, 2), (5, 2), (6, 0)]
    reach(run, NavigationTarget(path=path))
    assert max(nearest(run, *point) for point in path) < 0.2


def test_a_target_far_beyond_the_map_is_approached_in_stages(rig):
    run = rig(robot(simulation=TRUE, limits={"speed": 5}))
    reach(run, NavigationTarget(x=90, y=10), seconds=40)


def test_a_camera_holds_its_target_within_3_degrees_while_driving_past(rig):
    run, errors = rig(TRACKED), []
    run.succeeds(LookAt(x=7, y=2, z=0.3))
    camera = run.robot.description.payloads["camera"]

    def measure():
        lens, (pan, tilt, _) = run.sim.pose.compose(camera.mount), run.sim.read().joints["camera"]
        rise = math.atan2(0.3 - camera.height, lens.distance_to(7, 2))
        errors.append(math.hypot(wrap(lens.bearing_to(7, 2) - pan), rise - tilt))

    run.kernel.observers.append(measure)
    run.succeeds(GoTo(x=14, y=0))
    assert max(speed for *_, speed, _ in run.track) > 2.3
    print(f"worst error: {math.degrees(max(errors)):.2f} degrees")
    assert max(errors) < math.radians(3)


def test_the_base_moves_until_the_camera_can_see_its_target(rig):
    run = rig(TRACKED, walls([(3, -2), (3, 2)]))
    run.step()
    reach(run, ImagingTarget(x=6, y=0))
    assert abs(run.sim.pose.y) > 2 or run.sim.pose.x > 3


@pytest.mark.parametrize(
    ("target", "gap"), [(ManipulatorTarget(x=6, y=1), 0), (SensorTarget(x=6, y=1), 0.1)]
)
def test_the_base_moves_until_the_arm_can_reach(rig, target, gap):
    run = rig(TRACKED, walls([(6.05, -3), (6.05, 4)]))
    reach(run, target)
    tip = run.robot.description.payloads["arm"].elbow_and_tip(run.sim.read().joints["arm"])[1]
    assert run.sim.pose.compose(tip).distance_to(6, 1) == pytest.approx(gap, abs=0.04)


def test_the_guard_covers_an_arm_that_is_out(rig):
    run = rig(TRACKED)
    reach(run, ManipulatorTarget(x=1.5, y=0))
    assert run.sim.pose[:2] == pytest.approx(Pose()[:2], abs=0.01)
    assert run.robot.payloads.outline[:, 0].max() == pytest.approx(1.5, abs=0.03)


def test_a_target_for_a_payload_that_the_robot_lacks_is_refused(rig):
    with pytest.raises(RefusedError, match="has no camera"):
        rig().operator.targets.place(ImagingTarget(x=1, y=1))
