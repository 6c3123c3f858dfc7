"""The topics that a console draws."""

import numpy as np
import pytest

from autonomy.console.subscriptions import subscriptions
from autonomy.link import messages as m
from autonomy.link.pages import PAGE, PagedTable, Pages
from autonomy.link.tiles import TileMap
from autonomy.link.views import ALL_TOPICS
from behaviors.navigation.go_to import GoTo
from hal.errors import RefusedError
from hal.mapping.gridmap import UNKNOWN

NAMES = [topic.name for topic in ALL_TOPICS]


def gather(remote, topic, into):
    remote.listeners.append(lambda name, value: name == topic and into(value))
    remote.subscribe(NAMES)


def test_a_table_follows_growth_shifts_and_shrinking():
    random, pages, table = np.random.default_rng(0), Pages([0.1, 0.0]), PagedTable(2)
    rows = np.empty((0, 2))
    for count in (10, PAGE, PAGE + 1, 3000, 2 * PAGE, 700, 0, 5):
        rows = np.vstack([rows, random.integers(99, size=(3000, 2))])[:count]
        rows[::97] += 1
        rows[3::200, 1] = np.nan
        for _ in range(15):
            if report := pages.next_report(len(rows), rows.__getitem__):
                table.update(report)
        np.testing.assert_array_equal(table.rows, rows)
    assert pages.next_report(len(rows), (rows + np.array([0.05, 0])).__getitem__) is None


def test_a_station_gets_the_exact_map_over_a_lossy_link(linked):
    rig, tiles = linked(world="office", topics=ALL_TOPICS, air={"loss": 0.2}), TileMap()
    gather(rig.station(), "map", tiles.update)
    rig.succeeds(GoTo(x=8, y=0))
    rig.sim.fail_sensor("lidar", "silent")  # so that the map stands still
    rig.step(8)
    truth = rig.robot.grid.snapshot()
    places = truth.centres(np.argwhere(np.ones_like(truth.cells)))
    assert (truth.cells != UNKNOWN).sum() > 20_000
    np.testing.assert_array_equal(tiles.whole().at(places), truth.cells.ravel())


def test_watching_changes_nothing(linked):
    tracks = []
    for topics in ([], NAMES):
        rig = linked("tracked", "open", topics=ALL_TOPICS)
        remote = rig.station(seconds=0, topics=topics)
        rig.succeeds(GoTo(x=4, y=2))
        tracks.append(rig.track)
    assert tracks[0] == tracks[1]
    assert set(remote.latest) == set(NAMES) - {"camera"}
    assert not rig.events("fault")


def test_a_thin_link_still_drives_with_the_console_on_it(linked):
    rig = linked(world="office", topics=ALL_TOPICS, air={"bandwidth": 9600})
    remote = rig.owner(topics=subscriptions(9600, ["camera", "tree"]))
    assert rig.step(30, lambda: "map" in remote.latest)
    rig.done(remote.order({"target": {"x": 8, "y": 0}}))
    lags = []

    def arrived():
        lags.append(rig.robot.pose.x - remote.latest.get("pose", {"x": 0})["x"])
        return not rig.kernel.operator_state.navigating

    assert rig.step(60, arrived)
    assert rig.distance_to(8, 0) < 0.5
    assert max(lags) < 3.0  # m, at up to 2 m/s
    assert not rig.events("link")
    assert rig.air.bits / rig.now() < 9600


def test_a_return_shows_its_circle_and_uses_up_the_trail(linked):
    rig, trail = linked(topics=ALL_TOPICS), PagedTable(2)
    gather(remote := rig.owner(), "trail", trail.update)
    rig.drive(remote, 4)
    rig.step(2)
    far = rig.robot.pose.x
    assert trail.rows[-1, 0] == pytest.approx(far, abs=0.2)
    rig.done(remote.auto_return(to="start", max_displacement=20))
    rig.step(1)
    assert remote.latest["plan"]["circle"] == pytest.approx((far, 0, 20), abs=0.1)
    assert rig.step(30, lambda: not remote.status["busy"])
    rig.step(1)
    assert remote.latest["plan"]["circle"] is None
    assert trail.rows[:, 0].max() < 1


def test_a_real_robot_cannot_be_paused(linked):
    rig = linked()
    with pytest.raises(RefusedError, match="only a simulation"):
        rig.done(rig.owner().debug(m.Debug("pause")))
    with pytest.raises(RefusedError, match="control"):
        rig.done(rig.station(101).debug(m.Debug("pause")))
