import math
import re

import numpy as np
import pytest

from hal.adapters.bridge_codec import decode
from hal.description import SHIPPED_ROBOTS, load_robot
from hal.errors import InputError, RefusedError
from hal.geometry import Pose
from hal.hazards.log import ReadingLog
from hal.hazards.scale import Band
from hal.mapping.localisation.anchors import Anchor
from hal.readings import Counts, Frame, Measure
from hal.robot import Robot
from tests.rig import robot

NOSE = {"type": "gas", "gas": "CO", "saturation": 2000, "frozen_after": 10}


@pytest.fixture
def bench():
    """A robot that drives along x at 1 m/s, and is fed readings by hand."""
    made = Robot(robot(sensors={"nose": NOSE}))
    made.random, ticks = np.random.default_rng(0), iter(range(10**6))

    def feed(seconds, **sensors):
        for _ in range(round(10 * seconds)):
            time = next(ticks) / 10
            given = {
                "gamma": lambda: Counts(made.random.poisson(2), 0.1),
                "nose": lambda: Measure(0),
            }
            readings = {name: read() for name, read in (given | sensors).items() if read}
            made.update(Frame(time, Pose(time, 0.0, 0.0), 1.0, 0.0, readings))

    made.feed = feed
    yield made
    made.close()


def test_the_worst_sensor_sets_the_fused_band(bench):
    assert bench.hazards.band is Band.UNKNOWN
    bench.feed(3)
    assert bench.hazards.band is Band.GREEN
    bench.feed(1, nose=lambda: Measure(35))
    assert (bench.hazards.band, bench.hazards.severity) == (Band.YELLOW, 1)
    bench.hazards["nose"].set_levels(10, 35)
    assert (bench.hazards.band, bench.hazards.severity) == (Band.RED, 2)
    with pytest.raises(RefusedError, match="red above yellow"):
        bench.hazards["nose"].set_levels(35, 10)


@pytest.mark.parametrize(
    ("name", "read", "word"),
    [
        ("gamma", None, "silent"),
        ("gamma", lambda: Counts(0, 0.1), "dead"),
        ("gamma", lambda: Counts(2, 0.1), "frozen"),
        ("nose", lambda: Measure(3.0), "frozen"),
        ("nose", lambda: Measure(math.nan), "invalid"),
        ("nose", lambda: Measure(2000), "saturated"),
    ],
)
def test_a_broken_sensor_is_named_and_its_ground_is_never_clean(bench, name, read, word):
    bench.feed(5)
    bench.feed(12, **{name: read})
    channel = bench.hazards[name]
    assert f"'{name}'" in bench.health.faults[name]
    assert word in bench.health.faults[name]
    assert Band.GREEN not in (channel.band, bench.hazards.band)
    readings = channel.readings()
    assert set(readings.bands(channel.levels)[readings.time > 5.2]) == {channel.band}
    assert not channel.surface().at((12, 0))[0] < channel.levels[1]
    bench.feed(2)
    assert bench.hazards.band is Band.GREEN


def test_a_tube_that_never_counted_is_not_clean(bench):
    bench.feed(2, gamma=lambda: Counts(0, 0.1))
    assert bench.hazards.band is Band.UNKNOWN


def test_clean_air_and_a_slow_tube_are_not_a_fault(bench):
    bench.feed(120, gamma=lambda: Counts(bench.random.poisson(0.03), 0.1))
    assert not [e for e in bench.events if e.kind == "fault" and not re.search("lidar|imu", e.text)]


def test_dose_adds_up_and_a_lagging_reading_is_logged_where_it_was_measured(bench):
    bench.feed(6, gamma=lambda: Counts(bench.random.poisson(1000), 0.1), nose=lambda: Measure(60))
    gamma, nose = bench.hazards.values()
    assert (gamma.dose, gamma.dose_unit) == (pytest.approx(100 * 6 / 3600, rel=0.02), "uSv")
    assert (nose.dose, nose.dose_unit) == (pytest.approx(6, rel=0.02), "ppm min")
    readings = nose.readings()
    assert readings.time[-1] - readings.points[-1, 0] == pytest.approx(0.55, abs=0.06)
    assert bench.hazards.speed_limit == 1.0


class ShiftingMap:
    revision, pose, shift = 0, Pose(), 0.0

    def anchor(self):
        return Anchor(0, 0, 0.0, 0.0, 0.0)

    def locate_all(self, anchors):
        return np.array(anchors)[:, 2:] + (0, self.shift, 0)


def test_the_log_is_bounded_keeps_its_peak_and_moves_with_the_map():
    log = ReadingLog(shifting := ShiftingMap(), capacity=200)
    for n in range(5000):
        value = 900.0 if n == 77 else math.nan if 2000 <= n < 2100 else 1.0
        log.add(n / 10, 0.0, n, n / 10, value, value, 0.1, False, 0.0)
    shifting.shift, shifting.revision = 2.0, 1
    for _ in range(4):
        log.reanchor(50)
    readings = log.readings()
    assert len(log) <= 200
    assert readings.points[np.nanargmax(readings.value)] == pytest.approx((7.7, 2.0))
    assert (readings.points[:, 1] == 2).all()
    assert np.isnan(readings.value).any()
    assert readings.seconds.sum() == pytest.approx(500)
    assert np.diff(readings.points[:, 0]).max() < 15


def test_the_bridge_carries_values_and_bad_values_are_invalid():
    sensors = robot(sensors={"nose": NOSE}).sensors
    line = b'{"t":0,"odom":[0,0,0],"twist":[0,0],"sensors":'
    line += b'{"nose":{"value":4},"gamma":{"counts":-1,"seconds":1}}}'
    readings = decode(line, sensors).readings
    assert readings["nose"] == Measure(4)
    assert math.isnan(readings["gamma"].value)


@pytest.mark.parametrize(
    ("sensor", "cause"),
    [
        ("{type: radiation, levels: [2000, 200]}", "red above yellow"),
        ("{type: gas, gas: xenon}", "levels"),
        ("{type: radiation, payload: boom}", "Add that arm"),
    ],
)
def test_a_bad_sensor_is_refused(write, sensor, cause):
    text = (SHIPPED_ROBOTS / "truck.yaml").read_text()
    with pytest.raises(InputError, match=cause):
        load_robot(write(text.replace("sensors:\n", f"sensors:\n  extra: {sensor}\n")))
