"""Passing over the capsules that are far from a tube never hides the nearest one."""

import jax
import numpy as np
import pytest

from linrax_ros.safety import Settings
from linrax_ros.safety.certificate.clearance import _rough_gaps, least_gaps, separate, sweep_of
from linrax_ros.safety.problem import Capsules

PERIODS, CAPSULES = 70, 60
TIMES = 0.03 * np.arange(PERIODS + 1)


@pytest.mark.parametrize("footprint", [(), ((0.7, 0.15), (-0.1, 0.2), (-0.1, -0.2), (0.7, -0.15))])
def test_the_least_gap_is_that_of_measuring_every_capsule(footprint):
    limits, random = Settings(footprint=footprint).limits, np.random.default_rng(0)

    @jax.jit
    def three_ways(states, octagon, rows, counts):
        small = np.full(PERIODS, 0.01)
        sweep = sweep_of(limits, states, octagon, small, small, TIMES)
        each = jax.vmap(lambda row: separate(sweep, row).gap)(rows)
        least = least_gaps(sweep, Capsules(rows, CAPSULES, np.zeros(3)), counts)
        return each, _rough_gaps(sweep, rows), least

    clear = 0
    for _ in range(200):
        headings = random.uniform(-4, 4) + random.normal(0, 1) * TIMES
        places = np.cumsum(random.uniform(0, 0.1) * np.exp(1j * headings))
        octagon = random.uniform(0, 0.1) * np.outer(TIMES, random.uniform(0.8, 1, 4))
        first = random.uniform(-12, 12, (CAPSULES, 2))
        motion = random.uniform([-2, -2, 0], [2, 2, 0.3], (CAPSULES, 3))
        motion *= random.random((CAPSULES, 1)) < 0.2
        rows = np.c_[first, first + random.normal(0, 0.4, first.shape), [0.05] * CAPSULES, motion]
        counts = np.arange(PERIODS) >= random.choice([0, 40])
        states = np.c_[places.real, places.imag, headings]
        each, rough, least = map(np.asarray, three_ways(states, octagon, rows, counts))
        assert np.all(rough <= each.min(axis=1) + 0.03)  # `separate` is itself a little cautious.
        assert least.min() == pytest.approx(each[:, counts].min(), abs=1e-9)
        clear += least.min() > 0
    assert 40 < clear < 160
