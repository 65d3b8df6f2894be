"""The sliding minimum, against SciPy's."""

import numpy as np
import pytest
from scipy.ndimage import minimum_filter1d

from linrax_ros.safety.obstacles.windows import least_within


@pytest.mark.parametrize("edge", ["wrap", "constant", "edge"])
@pytest.mark.parametrize("count", [1, 2, 7, 40])
def test_it_is_scipys_filter_at_any_reach(edge, count):
    values = np.random.default_rng(count).uniform(0.1, 5, count)
    values[3::4] = np.inf
    for reach in range(count + 3):
        expected = minimum_filter1d(values, 2 * reach + 1, mode={"edge": "nearest"}.get(edge, edge))
        np.testing.assert_array_equal(least_within(values, reach, edge), expected)
