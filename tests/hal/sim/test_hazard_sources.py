import numpy as np
import pytest

from hal.sim.hazard_sources import GammaSource, Gas, Leak, Metal, Radiation
from hal.sim.plume import Plume
from hal.sim.shielding import Shielding
from hal.sim.simulator import Simulator
from hal.sim.world import World
from tests.rig import robot, walls


@pytest.mark.parametrize(("lines", "share"), [((), 1), ([[(1, -5), (1, 5)]], 0.25)])
def test_gamma_falls_as_the_square_and_walls_shield_it(lines, share):
    source = GammaSource(at=(2, 0), strength=4000, height=0.4)
    world = walls(*lines, radiation=Radiation(sources=[source], wall_halving=0.05))
    reading = Simulator(robot(), world).read().readings["gamma"]
    assert reading.counts / reading.seconds == pytest.approx(100_000 * share, rel=0.06)


def test_a_plume_is_patchy_blows_downwind_and_stops_at_a_wall():
    gas, world = Gas(leaks=[Leak(at=(0, 0), strength=100)]), walls([(3, -40), (3, 40)])
    plume = Plume(gas, gas.leaks, Shielding(world), np.random.default_rng(0))
    places = np.array([(1.0, 0), (-1, 0), (3.2, 0)])
    downwind, upwind, beyond = np.array([[plume.at(p, t) for p in places] for t in range(200)]).T
    assert downwind.mean() == pytest.approx(100, rel=0.3)
    assert downwind.std() > 0.4 * downwind.mean()
    assert upwind.max() < 1
    assert beyond.max() == 0


def test_a_coil_detects_only_the_metal_beneath_it():
    coils = {
        n: {"type": "metal", "levels": [5, 50], "mount": [x, 0, 0]} for n, x in (("a", 1), ("b", 0))
    }
    world = World(metal=[Metal(at=(1, 0), strength=100)])
    readings = Simulator(robot(sensors=coils), world).read().readings
    assert (readings["a"].value, readings["b"].value) == pytest.approx((100, 0), abs=0.3)
