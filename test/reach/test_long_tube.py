"""A tube that is too long to keep every generator, against the one that keeps them all."""

import jax
import jax.numpy as jnp
import numpy as np

from linrax_ros.models import Unicycle
from linrax_ros.reach import tube
from linrax_ros.reach.gains import lqr_gains
from linrax_ros.reach.period import linearize_period

COUNT, PERIOD, SPEED, TURN_RATE = 700, 0.02, 0.8, 0.6
ERRORS = tube.Errors(np.full(3, 0.01), np.full(3, 0.005), np.array([0.02, 0.03]))


def test_summarising_old_generators_only_widens_the_tube_and_only_a_little(monkeypatch):
    headings, radius = TURN_RATE * PERIOD * np.arange(COUNT + 1), SPEED / TURN_RATE
    states = np.c_[radius * np.sin(headings), radius * (1 - np.cos(headings)), headings]

    @jax.jit
    def linearized(states):
        inputs = jnp.array([SPEED, TURN_RATE])
        periods = jax.vmap(lambda a, b: linearize_period(Unicycle(), a, b, inputs, PERIOD, 1))(
            states[:-1], states[1:]
        )
        effects = periods.input_effects[:, 0]
        return periods, lqr_gains(periods.transition, effects, jnp.ones(3), jnp.ones(2) / 2)

    periods, gains = linearized(states)

    def widths():
        found = tube.propagate(Unicycle(), periods, headings, gains, np.ones((COUNT, 2)), ERRORS)
        return np.c_[found.box, found.octagon, np.pad(found.feedback, ((0, 1), (0, 0)), "edge")]

    reduced, kept = widths(), tube._RECENT_BLOCKS * tube._PERIODS_PER_BLOCK
    monkeypatch.setattr(tube, "_RECENT_BLOCKS", COUNT)
    ratios = reduced / widths()
    np.testing.assert_allclose(ratios[:kept], 1)
    assert ratios.min() > 1 - 1e-9
    assert 1.0001 < ratios.max() < 1.05
