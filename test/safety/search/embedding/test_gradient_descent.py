import jax
import jax.numpy as jnp
import numpy as np
import pytest
from support.optional import needs_immrax

from linrax_ros.errors import InputError
from linrax_ros.reach.refined import EmbeddingSystem
from linrax_ros.safety import Obstacle
from linrax_ros.safety.embedding import descend_to_safety, safety_check


def shortfall(inputs):
    return jnp.maximum(1 - inputs.sum(), 0)


@needs_immrax
def test_reverse_mode_through_the_tube_matches_differences():
    system = EmbeddingSystem(lambda x, u: u - x[::-1] * x / 4, [[1, 0], [0, 1], [1, 1]])
    start, steps = system.lift([-0.1, -0.1], [0.1, 0.1]), np.full(20, 0.05)
    post = [Obstacle([[0.6, 0.5]], 0.5)]
    check = jax.jit(
        jax.value_and_grad(lambda u: safety_check(system, system.tube(start, steps, u), post))
    )
    inputs = np.tile([1.0, 0.05], (20, 1))
    nudge = 1e-6 * np.random.default_rng(0).normal(size=inputs.shape)
    overlap, slope = check(inputs)
    assert overlap > 0
    change = (check(inputs + nudge)[0] - check(inputs - nudge)[0]) / 2
    assert (slope * nudge).sum() == pytest.approx(change, rel=1e-5)


def test_a_fixed_step_is_the_papers_update_and_stops_at_the_limit():
    found = descend_to_safety(shortfall, np.zeros(2), step_size=0.01, max_steps=7)
    assert (found.safe, found.steps) == (False, 7)
    np.testing.assert_allclose(found.inputs, 0.07)


def test_a_safe_start_is_kept_and_otherwise_the_hint_comes_first():
    descend = jax.jit(lambda start: descend_to_safety(shortfall, start, hint=np.array([3.0, 0])))
    kept, hinted = descend(np.ones(2)), descend(np.zeros(2))
    assert (kept.safe, kept.steps, hinted.safe, hinted.steps) == (True, 0, True, 1)
    np.testing.assert_array_equal([kept.inputs, hinted.inputs], [[1, 1], [3, 0]])


def test_bounds_hold_even_where_no_safe_input_lies_within_them():
    descend = jax.jit(lambda upper: descend_to_safety(shortfall, np.zeros(2), (-1, upper)))
    roomy, cramped = descend(np.array([0.1, 2])), descend(np.array([0.1, 0.2]))
    assert roomy.safe
    assert roomy.inputs[0] <= 0.1
    assert not cramped.safe
    np.testing.assert_allclose(cramped.inputs, [0.1, 0.2])


def test_a_step_on_to_nan_is_halved_and_a_start_there_is_not_safe():
    def diverging(inputs):
        return jnp.where(inputs.sum() > 1.2, jnp.nan, shortfall(inputs))

    descend = jax.jit(lambda start: descend_to_safety(diverging, start))
    assert descend(np.zeros(2)).safe
    assert not descend(np.ones(2)).safe


@pytest.mark.parametrize("options", [{"step_size": 0}, {"max_steps": -1}, {"bounds": (1, -1)}])
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        descend_to_safety(shortfall, np.zeros(2), **options)
