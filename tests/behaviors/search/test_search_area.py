import numpy as np

from behaviors.search.search_area import SearchArea
from tests.benchmarks.coverage import share_covered
from tests.rig import robot, walls

ROOM = [(-1, -1), (4, -1), (4, 2.5), (-1, 2.5)]
STRIP = [(0, -0.4), (3, -0.4), (3, 1.2), (0, 1.2)]


def test_it_covers_a_room_round_an_obstacle_and_resumes_after_a_pause(rig):
    run = rig(world=walls([*ROOM, ROOM[0]], boxes=[(1.8, 0.8, 0.7, 0.7)]))
    assignment = run.start(SearchArea(area=ROOM, swath=1.2))
    run.step(15)
    run.operator.joystick(0.2, 0.5, seconds=1)
    run.step(2)
    run.operator.set_level("collaborative")
    assert run.step(120, lambda: assignment.over)
    assert (assignment.state, run.sim.contacts) == ("success", [])
    assert share_covered(run, ROOM, 1.2) >= 0.98


def test_it_keeps_to_a_detectors_speed(rig):
    run = rig(robot(sensors={"coil": {"type": "metal", "levels": [1, 2], "speed_limit": 0.4}}))
    run.succeeds(SearchArea(area=STRIP, swath=1))
    assert 0.35 < np.array(run.track)[:, 4].max() < 0.42


def test_it_stops_and_fails_when_a_detector_dies(rig):
    run = rig()
    run.sim.fail_sensor("gamma", "silent")
    assignment = run.run(SearchArea(area=STRIP, swath=0.3))
    assert assignment.state == "failure"
    assert "'gamma'" in assignment.reason


def test_an_area_behind_a_wall_is_a_failure(rig):
    run = rig(world=walls([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]))
    assert "no way into the area" in run.run(SearchArea(area=[(2, 0), (4, 0), (4, 2)])).reason


def test_an_area_too_large_to_plan_is_named_as_such(rig):
    assert "too much to plan" in rig().run(SearchArea(area=[(0, 0), (900, 0), (0, 900)])).reason
