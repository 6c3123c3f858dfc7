"""The estimator and the surface, on synthetic tracks with no robot."""

import math

import numpy as np
import pytest

from behaviors.planning.detection import Detection
from hal.config.hazards import GasSensor, MetalSensor, RadiationSensor
from hal.geometry import Pose, resample
from hal.hazards.log import Readings
from hal.hazards.scale import Band
from hal.hazards.sources import settled
from hal.hazards.surface import HazardSurface
from hal.mapping.gridmap import OCCUPIED, GridMap

GAMMA = RadiationSensor(type="radiation")
LOOP = [(-6, -1), (6, -1), (6, 1.2), (-6, 1.2)]


def ground(wall=None):
    grid = GridMap(np.zeros((400, 400), np.int8), 0.05, Pose(-10.0, -10.0, 0.0))
    if wall is not None:
        grid.cells[grid.index((0, wall))[0]] = OCCUPIED
    return grid


def drive(line, field, seed=0, counted=True, step=0.1):
    """At 1 m/s."""
    points = resample(np.array(line, float), step)
    level, time = field(points), step * np.arange(len(points))
    mean = np.random.default_rng(seed).poisson(level * step) / step if counted else level
    return Readings(points, time, time, level, mean, 0 * time + step, time < 0, 0 * time)


def gamma(*sources, background=15.0, height=0.6):
    return lambda points: sum(
        (s / (np.sum((points - (x, y)) ** 2, axis=1) + height**2) for x, y, s in sources),
        np.full(len(points), background),
    )


def found(readings, grid=None, sensor=GAMMA):
    return [s for s in settled(readings, grid or ground(), sensor).sources if s.certain]


def test_it_finds_a_source_that_it_never_drove_over():
    (source,) = found(drive(LOOP, gamma((1, 2.5, 3000))))
    assert math.dist((source.x, source.y), (1, 2.5)) < source.uncertainty < 0.5
    assert source.strength_range[0] < 3000 / 1.36 < source.strength_range[1]


def test_a_straight_track_cannot_tell_which_side_and_says_so():
    for seed in range(3):
        (source,) = found(drive([(-6, 0), (6, 0)], gamma((1, 2, 3000)), seed))
        assert math.dist((source.x, source.y), (1, 2)) < source.uncertainty
        assert math.dist((source.x, source.y), (1, -2)) < source.uncertainty


def test_it_separates_sources():
    truth = [(-3, 0.2, 4000), (0.5, 0, 1500), (4, 0.4, 700)]
    sources = found(drive(LOOP, gamma(*truth)))
    places = np.array([(source.x, source.y) for source in sources])
    assert places == pytest.approx(np.array(truth)[:, :2], abs=0.25)


def test_a_wall_that_shields_is_not_a_second_source():
    def field(points):
        return 15 + gamma((0, 2, 4000), background=0)(points) * np.where(points[:, 1] < 0, 0.1, 1)

    estimate = settled(drive(LOOP, field), ground(wall=0), GAMMA)
    assert len(estimate.sources) == 1
    assert estimate.passing == pytest.approx(0.1, abs=0.04)


@pytest.mark.parametrize("background", [0.3, 20, 500])
def test_background_is_not_a_source(background):
    for seed in range(10):
        assert not found(drive(LOOP * 3, gamma(background=background), seed))


@pytest.mark.parametrize("background", [0.3, 20])
def test_the_weakest_source_that_it_claims_to_see_is_seen(background):
    weakest = Detection(GAMMA, background, speed=1.0).weakest(4.0)
    field = gamma((0, 4, weakest * 1.16), background=background, height=0.4)
    track = [(-9, -9), (-9, -30), (-9, 0), (3, 0)]
    assert sum(bool(found(drive(track, field, seed))) for seed in range(10)) >= 9


def test_a_long_survey_is_still_solved():
    (source,) = found(drive(LOOP * 150, gamma((1, 0.3, 2000))))
    assert math.dist((source.x, source.y), (1, 0.3)) < 0.15


def test_it_places_buried_metal_between_two_lanes():
    def field(points):
        return 400 / (1 + np.sum((points - (0.3, 0.1)) ** 2, axis=1) / 0.25**2) ** 3

    readings = drive([(-1, 0), (1, 0), (1, 0.3), (-1, 0.3)], field, counted=False, step=0.03)
    (source,) = found(readings, sensor=MetalSensor(type="metal", levels=(50, 200)))
    assert (source.x, source.y) == pytest.approx((0.3, 0.1), abs=0.05)
    assert source.strength == pytest.approx(400, rel=0.3)


def test_the_surface_stops_at_walls_and_at_the_sensors_reach():
    surface = HazardSurface.of(
        drive([(-6, 0), (6, 0)], gamma((5, 0, 3000))), ground(wall=0.4), GAMMA
    )

    def band(x, y):
        return surface.bands(GAMMA.levels)[tuple(surface.grid.index((x, y)))]

    assert [band(-5, -0.5), band(3, 0), band(5, 0)] == [Band.GREEN, Band.YELLOW, Band.RED]
    assert band(-5, 0.7) == band(-5, -1.2) == Band.UNKNOWN
    assert np.isnan(surface.at([(-5, 0.7), (-5, -1.2), (90, 90)])[0]).all()
    on_track, beside = surface.at([(-5, 0), (-5, -0.8)])[1]
    assert beside > on_track
    assert surface.gradient(3, -0.1)[0] == pytest.approx(630, rel=0.4)


@pytest.mark.parametrize("sensor", [GAMMA, GasSensor(type="gas", gas="CO")])
@pytest.mark.parametrize("scale", [0, 1e-9, 1e4, 1e14])
def test_outliers_give_finite_answers(sensor, scale):
    random = np.random.default_rng(0)
    readings = drive(LOOP, lambda points: scale * random.random(len(points)) ** 30, counted=False)
    for source in settled(readings, ground(wall=0), sensor).sources:
        assert np.isfinite([source.x, source.y, source.uncertainty, *source.strength_range]).all()
