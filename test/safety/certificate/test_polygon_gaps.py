"""The gap of a polygon footprint, held against shapely at poses all through each period."""

import jax
import numpy as np
import pytest
import shapely

from linrax_ros.safety import Settings
from linrax_ros.safety.certificate.clearance import separate, sweep_of

OUTLINE = ((0.46, 0.15), (-0.12, 0.2), (-0.12, -0.2), (0.46, -0.15))
LIMITS = Settings(footprint=OUTLINE, footprint_padding=0.01).limits


@jax.jit
@jax.vmap
def bound(states, heading_error, row):
    sweep = sweep_of(LIMITS, states, np.zeros((2, 4)), np.zeros(1), heading_error, np.zeros(2))
    return separate(sweep, row).gap[0]


@pytest.mark.parametrize(("motion", "slack"), [(0.0, 1e-5), (0.03, 0.06), (1.0, np.inf)])
def test_the_gap_is_never_overstated_and_is_exact_at_rest(motion, slack):
    random, count = np.random.default_rng(0), 1500
    first = random.uniform(-1, 1, (count, 3)) * [0.1, 0.1, 20]
    states = np.stack([first, first + motion * random.uniform(-1, 1, (count, 3))], axis=1)
    error = motion * random.uniform(0, 0.5, (count, 1))
    ends = random.uniform(-1, 1, (count, 1, 2)) + random.normal(size=(count, 2, 2)) * random.choice(
        [1e-6, 0.1, 1], (count, 1, 1)
    )
    rows = np.c_[ends.reshape(count, 4), np.full(count, 0.02), np.zeros((count, 3))]

    truth = np.full(count, np.inf)
    for share in np.linspace(0, 1, 9):
        x, y, heading = (states[:, 0] + share * (states[:, 1] - states[:, 0])).T
        for side in (-1, 0, 1):
            corners = np.exp(1j * (heading[:, None] + side * error)) * (np.array(OUTLINE) @ [1, 1j])
            bodies = shapely.polygons(
                np.stack([corners.real + x[:, None], corners.imag + y[:, None]], -1)
            )
            truth = np.minimum(truth, shapely.distance(bodies, shapely.linestrings(ends)) - 0.03)
    gaps = np.asarray(bound(states, error, rows))
    assert np.all(gaps <= truth + 1e-12)
    assert np.all((truth - gaps)[truth > 0] <= slack)
    assert 100 < np.count_nonzero(gaps > 0) < count - 100
