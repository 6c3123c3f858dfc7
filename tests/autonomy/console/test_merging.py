"""Merging several robots' maps and readings."""

import zlib

import numpy as np
import pytest

from autonomy.console import alignment
from autonomy.console.fleet_map import FleetMap
from autonomy.console.mirror import Mirror
from autonomy.console.page_state import PageState
from autonomy.console.surfaces import surfaces
from autonomy.link.pages import Pages
from hal.geometry import Pose
from hal.mapping.geography import GeoReference
from hal.sim.world import load_world
from tests.rig import walls
from tests.surveys import survey


def test_maps_that_overlap_are_matched_whatever_their_frames():
    office = load_world("office")
    ours = [Pose(0, 0, 0.2), Pose(4, 0.4, 0), Pose(8, 0, 0)]
    theirs = [Pose(13, 0.9, 2.5), Pose(10.5, 0.8, 0), Pose(7.5, 0.6, 0)]
    found = alignment.find(survey(office, ours), survey(office, theirs), (0, 0))
    assert found == pytest.approx(ours[0].towards(theirs[0]), abs=0.06)


@pytest.mark.parametrize(
    ("world", "ours", "theirs"),
    [
        ("office", Pose(0, 0, 0), Pose(15, 6, 1)),
        (walls([(-99, 1), (99, 1)], [(-99, -1), (99, -1)]), Pose(0, 0, 0), Pose(3, 0, 0)),
        (walls([(-4, -3), (4, -3), (4, 3), (-4, 3), (-4, -3)]), Pose(1, 1, 0), Pose(-2, 0, 1)),
    ],
    ids=["different rooms", "a plain corridor", "a symmetric room"],
)
def test_a_doubtful_match_is_no_match(world, ours, theirs):
    world = load_world(world) if isinstance(world, str) else world
    assert alignment.find(survey(world, [ours]), survey(world, [theirs]), (0, 0)) is None


def test_robots_are_placed_by_gps_or_as_given_and_otherwise_kept_apart():
    a, b, c, d = mirrors = [Mirror(name, PageState()) for name in "abcd"]
    a.receive("plan", {"geo": list(here := GeoReference(48.0, 11.0, 0.5))})
    c.receive("plan", {"geo": [*here.to_geographic(30, 10), 1.5]})
    fleet_map = FleetMap({"b": Pose(1, 0, 0), "c": Pose(3, 0, 0)})
    fleet_map.place(mirrors)
    assert fleet_map.between(a, c) == pytest.approx((30, 10, 1.0), abs=0.01)
    assert fleet_map.between(b, c) == pytest.approx((2, 0, 0))
    assert fleet_map.between(a, b) == pytest.approx(Pose(30, 10, 1).compose(Pose(-2)), abs=0.01)
    assert fleet_map.between(a, d) is None


def test_readings_of_one_kind_make_one_surface():
    def measured(name, value, unit="cps"):
        mirror = Mirror(name, PageState())
        sensor = {"type": "radiation", "unit": unit, "levels": [200, 2000]}
        mirror.receive("robot", {"detectors": {name: {"kind": unit, "sensor": sensor}}})
        rows = np.array([[1, 0, 0, value, value, 1, 0]], float)
        mirror.receive("readings", {name: Pages(0).next_report(1, rows.__getitem__)})
        return mirror

    group = {measured("a", 50): Pose(), measured("b", 3000): Pose(5, 5, np.pi / 2)}
    found = surfaces(group | {measured("c", 7, "cpm"): Pose()})
    assert set(found) == {"cps", "cpm"}
    drawn = found["cps"]
    cells = np.frombuffer(zlib.decompress(drawn["cells"]), "<f4").reshape(-1, drawn["columns"], 2)

    def value(x, y):
        return cells[
            int((y - drawn["y"]) / drawn["cell"]), int((x - drawn["x"]) / drawn["cell"]), 0
        ]

    assert [value(1, 0), value(5, 6)] == pytest.approx([50, 3000], rel=0.01)
    assert np.isnan(value(3, 3))
