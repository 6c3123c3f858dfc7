import numpy as np
import pytest

from autonomy.orders import Order
from behaviors.navigation.go_to import GoTo
from behaviors.navigation.simple_moves import Drive
from hal.attributes.zones import Zones
from hal.config.zones import Zone
from hal.errors import InputError, RefusedError
from hal.geometry import Pose, polygon_distance
from hal.mapping.geography import GeoReference
from tests.benchmarks.hazards import jackal
from trees.loader import load_mission
from trees.registry import Registry

PIT = [(2, -1.5), (3, -1.5), (3, 1), (2, 1)]
FENCE = [(-1, -1), (2, -1), (2, 1), (-1, 1)]


@pytest.mark.parametrize(
    "zone",
    [
        {"points": PIT},
        {"kind": "geofence", "points": FENCE},
        {"kind": "obstruction", "points": [(2, -1e5), (2, 1e5)]},
    ],
)
def test_the_guard_stops_at_a_zone_until_it_is_erased(rig, zone):
    run = rig(jackal())
    Order(zone=zone | {"name": "here"}).apply(run.operator)
    run.succeeds(Drive(speed=2, seconds=3))
    assert 1.5 < run.sim.pose.x < 2 - run.robot.shape.front
    with pytest.raises(RefusedError, match="Did you mean 'here'"):
        run.operator.erase_zone("her")
    Order(erase_zone="here").apply(run.operator)
    run.succeeds(Drive(speed=2, seconds=1.5))
    assert run.sim.pose.x > 2.5


def test_the_planner_goes_round_a_missions_zone(rig, write):
    zones = f"zones: [{{points: {[list(corner) for corner in PIT]}}}]"
    path = write(f"format: 1\n{zones}\ntree: {{go_to: {{x: 5, y: 0}}}}")
    run = rig(jackal())
    run.succeeds(load_mission(path, Registry.standard(())))
    gaps = [polygon_distance(np.array(PIT, float), x, y) for _, x, y, *_ in run.track]
    assert min(gaps) > run.robot.shape.half_width


def test_a_robot_caught_in_a_zone_holds_still_and_says_why(rig):
    run = rig(jackal())
    run.operator.draw_zone(Zone(name="spill", points=FENCE))
    assert "inside the no-go zone 'spill'" in run.run(GoTo(x=1, y=0)).reason
    assert run.distance_to(0, 0) < 0.01


def test_a_geofence_holds_the_robot_until_the_map_is_georeferenced():
    geo, zones = GeoReference(45, 7), Zones(None, 5.0)
    zones.add(Zone(kind="geofence", frame="earth", points=[geo.to_geographic(*c) for c in FENCE]))
    assert "not known" in zones.breach
    assert zones.around(Pose(), geo)[:, 0].max() == pytest.approx(2, abs=0.01)
    assert not zones.breach


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ("[[0, 0], [1, 1], [1, 0], [0, 1]]", "edges cross"),
        ("[]", "three corners"),
        ("[[0, 0], [1, 1], [2, 2]]", "no area"),
    ],
)
def test_a_bad_polygon_is_refused_at_load(write, points, cause):
    for text in (
        f"zones: [{{points: {points}}}]\ntree: go_home",
        f"tree: {{seek_hazard: {{within: {points}}}}}",
    ):
        with pytest.raises(InputError, match=f"file.yaml:2: .*{cause}"):
            load_mission(write(f"format: 1\n{text}"), Registry.standard(()))
