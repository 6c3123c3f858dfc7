import math

import numpy as np
import pytest
from scipy.ndimage import distance_transform_edt

from hal.mapping.distance import clearances, distances, nearest_marked


@pytest.mark.parametrize("reach", [0.0, 0.73, 3.0, math.inf])
@pytest.mark.parametrize("shape", [(1, 70), (70, 1), (90, 140)])
def test_clearance_is_exact_within_reach_and_never_underestimated(shape, reach):
    blocked = np.random.default_rng(0).random(shape) < 0.002
    blocked[0, 0] = True
    truth = (distance_transform_edt(~blocked) - 0.5) * 0.05
    found = clearances(blocked, 0.05, reach)
    assert found[truth <= reach] == pytest.approx(truth[truth <= reach], abs=1e-5)
    assert (found > truth - 1e-5).all()


@pytest.mark.parametrize("density", [0.0, 0.002, 0.3])
@pytest.mark.parametrize("shape", [(1, 70), (70, 1), (90, 140)])
def test_distances_and_nearest_cells_match_scipy_including_ties(shape, density):
    marked = np.random.default_rng(0).random(shape) < density
    marked[-1, -1] = True
    truth, nearest = distance_transform_edt(~marked, return_indices=True)
    assert distances(marked) == pytest.approx(truth, abs=1e-4)
    found = nearest_marked(marked, np.argwhere(np.ones(shape)))
    assert found.tolist() == nearest.reshape(2, -1).T.tolist()
