import jax
import jax.numpy as jnp
import numpy as np
import pytest

from linrax_ros import InputError
from linrax_ros.kernels import compile_tightly
from linrax_ros.reach.intervals import Interval, enclose

FUNCTIONS = {
    "arithmetic": lambda x: (x[0] - 2 * x[1]) * x[0] / (3 + x[1] ** 2),
    "powers": lambda x: x[0] ** 3 + (x[1] + 4) ** -2 + jnp.square(x[0]) + x[1] ** 0,
    "waves": lambda x: jnp.sin(3 * x[0]) * jnp.cos(x[1]),
    "tan": lambda x: jnp.tan(x[0]),
    "atan": lambda x: jnp.arctan(4 * x[0]),
    "tanh": lambda x: jnp.tanh(3 * x[0]),
    "roots": lambda x: jnp.sqrt(x[0] + 2) + jax.lax.rsqrt(x[1] + 2),
    "exp and log": lambda x: jnp.exp(x[0]) - jnp.log(x[1] + 2),
    "reciprocal": lambda x: 1 / x[0],
    "products": lambda x: jnp.sum(jnp.array([[1.0, -2], [3, 0.5]]) @ x * x[::-1]),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_enclosure_holds_every_value_or_claims_nothing(name):
    function, random = FUNCTIONS[name], np.random.default_rng(0)
    mids, radii = random.uniform(-2.5, 2.5, (2000, 2)), 10 ** random.uniform(-9, 0.3, (2000, 2))
    found = jax.jit(jax.vmap(lambda *box: enclose(function, Interval(*box))))(mids, radii)
    shares = np.clip(random.uniform(-1.5, 1.5, (40, 2000, 2)), -1, 1) * (1 - 1e-6)
    values = np.asarray(jax.jit(jax.vmap(jax.vmap(function)))(mids + shares * radii))
    bounded = np.isfinite(found.mid + found.radius)
    assert bounded.mean() > 0.6
    assert np.all((np.abs(values - found.mid) <= found.radius)[:, bounded])


@pytest.mark.parametrize("name", ["sin", "cos", "arctan", "tanh", "exp", "expm1", "log", "sqrt"])
def test_this_platforms_maths_library_is_as_exact_as_the_rules_assume(name):
    random = np.random.default_rng(0)
    points = np.r_[random.uniform(0, 20, 100_000), 10 ** random.uniform(-30, 2.8, 100_000)]
    points = points if name in ("log", "sqrt") else np.r_[points, -points]
    truth = getattr(np, name)(points.astype(np.longdouble))
    found = np.asarray(compile_tightly(getattr(jnp, name))(points))
    assert np.all(np.abs(found - truth) <= 16 * np.spacing(np.abs(truth).astype(float)))


def test_rounding_is_outward():
    exact = Interval(jnp.array([0.1, 0.2]), jnp.zeros(2))
    found = enclose(lambda x: x[0] + x[1], exact)
    truth = np.longdouble(0.1) + np.longdouble(0.2)
    assert 0 < abs(np.longdouble(found.mid) - truth) <= float(found.radius) < 1e-14


@pytest.mark.parametrize(
    "function",
    [jnp.sqrt, jnp.log, jnp.reciprocal, lambda x: jnp.tan(x + 1.5), lambda x: jnp.sin(jnp.log(x))],
)
def test_leaving_the_domain_gives_no_bound(function):
    assert not np.isfinite(enclose(function, Interval(jnp.array(0.05), jnp.array(0.1))).radius)


@pytest.mark.parametrize(
    ("function", "mid", "radius", "value"),
    [
        (jnp.exp, -709.0, 709.0, 1.0),
        (jnp.exp, -800.0, 200.0, np.exp(-600.0)),
        (lambda x: jnp.exp(x) * 1e308, -709.0, 0.0, np.exp(-709.0) * 1e308),
        (lambda x: x * x * 1e308, 1e-155, 0.0, 1e-2),
        (lambda x: x[None] @ x[None] * 1e308, 1e-155, 0.0, 1e-2),
        (lambda x: x * 1e308, 1e-310, 0.0, 1e-2),
        (lambda x: x * 1e-310, 1e308, 0.0, 1e-2),
        (lambda x: x / 1e308, 1e308, 0.0, 1.0),
        (lambda x: 1e200 / x, 2e200, 1e200, 1.0),
    ],
)
def test_underflow_and_overflow_lose_no_value(function, mid, radius, value):
    found = jax.jit(lambda box: enclose(function, box))(Interval(mid, radius))
    assert abs(value - float(found.mid)) <= float(found.radius) < np.inf


def test_a_root_that_dips_just_below_zero_gives_no_bound():
    box = Interval(jnp.array(1e-300), jnp.array(1e-300 - 16 * np.finfo(float).tiny + 1e-310))
    assert np.isnan(enclose(jnp.sqrt, box).radius)


@pytest.mark.parametrize(
    ("options", "mid", "radius"),
    [({"fill_value": -5.0}, -5, 0), ({"mode": "clip"}, 2, 0.2), ({}, np.nan, np.inf)],
)
def test_an_index_out_of_range_is_enclosed_as_it_is_read(options, mid, radius):
    box = Interval(jnp.array([1.0, 2.0]), jnp.array([0.1, 0.2]))
    found = enclose(lambda x: jnp.take(x, np.array([0, 7]), **options), box)
    assert np.allclose(found, [[1, mid], [0.1, radius]], equal_nan=True)


def test_float32_arguments_are_refused():
    with pytest.raises(InputError, match="float32"):
        enclose(jnp.sin, Interval(np.float32(1), np.float32(0)))
