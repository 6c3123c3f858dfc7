import pytest

from behaviors.docking.dock import Dock, Undock
from behaviors.docking.taught_dock import TeachDock
from behaviors.navigation.go_to import GoTo
from behaviors.navigation.simple_moves import Wait
from hal.geometry import Pose
from hal.sim.world import Mover
from tests.benchmarks import docking
from tests.rig import robot, walls

ROOM = [(-5, -3), (0.45, -3), (0.45, 3), (-5, 3), (-5, -3)]
ALL_ROUND = {"lidar": {"type": "lidar", "field_of_view": "360 deg"}}
JACKAL = robot(sensors=ALL_ROUND)


@pytest.mark.parametrize(
    ("base", "reverse"), [("jackal", False), ("jackal", True), ("tracked", False), ("car", False)]
)
def test_it_docks_within_two_centimetres_and_two_degrees(base, reverse):
    run, mission, off, askew = docking.dock(1000, base, reverse)
    assert (mission.state, run.sim.contacts) == ("success", []), mission.reason
    assert off < 0.02
    assert askew < 2


def test_a_saved_dock_is_found_in_a_later_run_that_starts_a_little_off(rig, tmp_path):
    file = tmp_path / "charger.dock"
    rig(JACKAL, walls(ROOM)).succeeds(TeachDock(file=file))
    run = rig(JACKAL, walls(ROOM), 1, Pose(-0.3, 0.25, 0.1))
    run.succeeds(Undock(), Dock(file=file))
    assert run.distance_to(0, 0) < 0.02


def test_a_patrol_charges_and_goes_on(rig):
    base = robot(sensors=ALL_ROUND, simulation={"endurance": 200})
    run = rig(base, walls(ROOM, chargers=[(0, 0)]))
    run.succeeds(TeachDock(), Undock(), GoTo(x=-4, y=2), GoTo(x=-4, y=-2))
    low = run.robot.health.battery
    run.succeeds(Dock(), Wait(seconds=5))
    assert low < 0.98 < run.robot.health.battery
    run.succeeds(Undock(), GoTo(x=-4, y=2))


def test_it_does_not_creep_into_something_that_stands_in_the_dock(rig):
    bag = Mover(route=[(0.1, 2), (0.1, 0)], radius=0.15, after=3, repeat="never")
    run = rig(JACKAL, walls(ROOM, movers=[bag]))
    run.succeeds(TeachDock(), Undock(), GoTo(x=-3, y=0))
    assert "an obstacle is ahead" in run.run(Dock()).reason
    assert not run.sim.contacts


def test_it_says_why_it_cannot_begin(rig):
    assert "no dock has been taught" in rig().run(Dock()).reason
    assert "sees too little" in rig().run(TeachDock()).reason


def test_a_bare_wall_does_not_fix_a_dock(rig):
    run = rig(JACKAL, walls([(0.45, -40), (0.45, 40)]))
    assert "does not recognise" in run.run(TeachDock(), Undock(), Dock()).reason
