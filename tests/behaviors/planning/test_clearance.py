import math

import numpy as np
import pytest
from scipy.ndimage import distance_transform_edt

from behaviors.planning.clearance import clearances


@pytest.mark.parametrize("reach", [0.0, 0.73, 3.0, math.inf])
@pytest.mark.parametrize("shape", [(1, 70), (70, 1), (90, 140)])
def test_it_is_exact_within_its_reach_and_never_understated(shape, reach):
    blocked = np.random.default_rng(0).random(shape) < 0.002
    blocked[0, 0] = True
    truth = (distance_transform_edt(~blocked) - 0.5) * 0.05
    found = clearances(blocked, 0.05, reach)
    assert found[truth <= reach] == pytest.approx(truth[truth <= reach], abs=1e-5)
    assert (found > truth - 1e-5).all()
