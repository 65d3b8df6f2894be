import jax
import jax.numpy as jnp
import numpy as np
import pytest
from support.optional import needs_immrax

from linrax_ros.errors import InputError
from linrax_ros.reach.refined import Box
from linrax_ros.reach.refined.inclusion import include

pytestmark = needs_immrax

MATRIX = np.array([[1.0, -2], [0.5, 3]])


def many_operations(x):
    a, b = x
    waves = [jnp.sin(3 * a), jnp.cos(3 * b), jnp.tan(a / 2), jnp.arctan(a * b), jnp.tanh(a - b)]
    powers = [a**2, a**3, (3 + a) ** -2, a**2.0, (3 + b) ** 1.5, b / (3 + a), jnp.sqrt(3 + b)]
    others = [jnp.exp(-a), jnp.log(3 + a), jnp.cosh(a), jnp.arcsin(a / 3), jax.nn.sigmoid(b)]
    kinks = [abs(a), jnp.clip(a, -0.5, b), jnp.maximum(a, b), jax.nn.relu(b), x.min()]
    listed = jnp.stack([*waves, *powers, *others, *kinks])
    return jnp.concatenate([listed, MATRIX @ x, x.at[0].set(b)[::-1], jnp.cumsum(x)])


def test_sampled_values_lie_inside_and_a_point_has_no_width():
    rng = np.random.default_rng(0)
    lower, upper = np.sort(rng.uniform(-2, 2, (2, 300, 2)), axis=0)
    upper[0] = lower[0]
    points = lower + rng.beta(0.3, 0.3, (100, 300, 2)) * (upper - lower)
    bounds = jax.jit(jax.vmap(lambda box: include(many_operations, box)))(Box(lower, upper))
    least, most = np.array(bounds)
    values = np.array(jax.jit(jax.vmap(jax.vmap(many_operations)))(points))
    assert np.isfinite([least, most]).all()
    assert ((least - 1e-12 <= values) & (values <= most + 1e-12)).all()
    np.testing.assert_allclose(least[0], most[0], atol=1e-12)


@pytest.mark.parametrize("function", [jnp.sqrt, jnp.log, lambda x: x**-1.0, lambda x: x**0.5])
def test_leaving_the_domain_cannot_be_squashed_into_a_finite_bound(function):
    box = Box(np.array([-1.0]), np.array([2.0]))
    assert np.isnan(jax.jit(lambda box: include(lambda x: jnp.tanh(function(x)), box))(box)).all()


@pytest.mark.parametrize(
    ("function", "operation"),
    [
        (lambda x: jnp.where(x < 0, 0 * x, 1 - x), "lt"),
        (lambda x: jnp.arctan2(x, 1 + x), "atan2"),
        (lambda x: x.astype(int) * 1.0, "convert_element_type"),
        (lambda x: x**x, "pow"),
    ],
)
def test_an_operation_with_no_sound_rule_is_refused_by_name(function, operation):
    with pytest.raises(InputError, match=f"'{operation}'"):
        jax.eval_shape(lambda box: include(function, box), Box(-np.ones(1), 2 * np.ones(1)))
