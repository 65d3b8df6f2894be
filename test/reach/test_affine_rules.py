"""Affine arithmetic and the matrix exponential, held against samples and against SciPy."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.linalg import expm

from linrax_ros import InputError
from linrax_ros.models import SetpointModel, SingleTrack, at_centre
from linrax_ros.models.setpoint import softened_reciprocal
from linrax_ros.reach.affine import linearize_on
from linrax_ros.reach.exponential import exponentiate
from linrax_ros.reach.intervals import Interval
from linrax_ros.reach.setpoint_admission import require_sound_setpoints


def everything(x):
    a, b, c = x
    smooth = [jnp.sin(a) * jnp.cos(b), jnp.tan(a / 4), jnp.arctan(a * b), jnp.tanh(c), jnp.exp(a)]
    positive = [jnp.log(4 + b), jnp.sqrt(4 + c), (4 + a) ** -2, b / (5 + c), a**3 - 2 * a]
    kinks = [jnp.abs(a - b), jnp.maximum(a, 0), jnp.minimum(b * c, a), jnp.clip(c, -0.3, 0.2)]
    return jnp.concatenate([jnp.stack(smooth + positive + kinks), -x[::-1] * np.arange(3)])


def car(x):
    model = SingleTrack(height=0.0, steering_lag=0.05, tracked_point=-0.17, reversal=3.0)
    # The one term that it takes at the centre is left to `model_error`.
    return model.dynamics(x[:7], x[7:]) - np.eye(7)[3] * at_centre(x[5]) * x[4]


@pytest.mark.parametrize(("function", "size"), [(everything, 3), (car, 9)])
def test_every_value_in_the_box_lies_within_the_remainder(function, size):
    random = np.random.default_rng(0)
    mids = random.uniform(-1, 1, (200, size)) * (random.random((200, size)) > 0.2)
    radii = 10 ** random.uniform(-4, -0.4, (200, size)) * (random.random((200, size)) > 0.1)
    offsets = np.clip(random.uniform(-2, 2, (200, 300, size)), -1, 1) * radii[:, None]
    found = jax.jit(jax.vmap(lambda *box: linearize_on(function, Interval(*box))))(mids, radii)
    values = jax.jit(jax.vmap(jax.vmap(function)))(mids[:, None] + offsets)
    missed = np.abs(values - found.mid[:, None] - offsets @ found.slopes.swapaxes(1, 2)).max(axis=1)
    assert np.all(missed <= found.remainder + 1e-13)
    assert np.median(found.remainder) < 3 * np.median(missed) + 1e-9


def test_a_clamp_is_held_and_errs_by_no_more_than_its_limits_are_apart():
    random = np.random.default_rng(0)
    mids, radii = random.uniform(-1, 1, (500, 3)), 10 ** random.uniform(-3, 0, (500, 3))
    mids[:, 2] = mids[:, 0] + 10 ** random.uniform(-3, 0, 500)
    offsets = np.clip(random.uniform(-2, 2, (500, 200, 3)), -1, 1) * radii[:, None]
    held = jax.vmap(lambda *box: linearize_on(lambda x: jax.lax.clamp(*x), Interval(*box)))
    found, (low, middle, high) = jax.jit(held)(mids, radii), (mids[:, None] + offsets).T
    values = np.minimum(np.maximum(middle, low), high).T
    missed = np.abs(values - found.mid[:, None] - np.einsum("bpk,bk->bp", offsets, found.slopes))
    assert np.all(missed.max(axis=1) <= found.remainder + 1e-13)
    apart = mids[:, 2] - mids[:, 0] + radii[:, 0] + radii[:, 2]
    assert np.all(found.remainder <= apart / 2 + 1e-9)


def test_the_softened_reciprocal_is_held_tightly_over_wide_boxes():
    mids, radii = (
        each.reshape(-1, 1) for each in np.meshgrid(np.linspace(-6, 6, 241), [0.01, 0.3, 3])
    )
    curve = partial(softened_reciprocal, least=1.2)
    found = jax.jit(jax.vmap(lambda *box: linearize_on(curve, Interval(*box))))(mids, radii)
    offsets = radii * np.linspace(-1, 1, 101)
    values = ((mids + offsets) ** 4 + 1.2**4) ** -0.25
    assert np.all(np.abs(values - found.mid - found.slopes[:, 0] * offsets) <= found.remainder)
    assert found.remainder[radii <= 0.3].max() < 0.021


def test_a_car_with_weak_brakes_is_still_seen_to_stop():
    model = SingleTrack(speed_lag=0.1, braking_lag=0.8)
    box = Interval(jnp.zeros(2), jnp.array([0.1, 0.0]))
    rate = linearize_on(lambda x: model.response(x[0] * np.eye(3)[0], x[1] * np.eye(2)[0])[0], box)
    assert rate.slopes[0] == pytest.approx(-1 / 0.8)
    assert rate.remainder < 1e-9


def test_leaving_a_functions_domain_gives_no_bound():
    box = Interval(jnp.array([0.1]), jnp.array([0.2]))
    for function in (jnp.sqrt, jnp.log, lambda x: 1 / x):
        assert not np.isfinite(linearize_on(function, box).remainder).any()


@pytest.mark.skipif(jax.__version_info__ < (0, 7), reason="its products have no type of their own")
def test_a_product_in_single_precision_is_refused():
    box = Interval(jnp.array([0.1]), jnp.zeros(1))
    with pytest.raises(InputError, match="'mul' sets its own precision"):
        linearize_on(lambda x: jax.lax.mul(x, x, out_dtype="float32").astype(float), box)


@pytest.mark.parametrize("scale", [0.0, 1.0, 30.0, 120.0])
def test_the_exponential_is_within_its_stated_error(scale):
    matrix = scale * (np.random.default_rng(1).uniform(-1, 1, (5, 5)) - np.eye(5))
    exact = expm(0.02 * np.block([[matrix, np.eye(5)], [np.zeros((5, 10))]]))[:5]
    found = jax.jit(exponentiate)(matrix[None], 0.02)
    assert np.abs(found.transition[0] - exact[:, :5]).sum(axis=1).max() <= found.error < 1e-2
    assert np.abs(found.integral[0] - exact[:, 5:]).sum(axis=1).max() <= 0.02 * found.error


class Branching(SetpointModel):
    def response(self, motion, inputs):
        return jnp.where(inputs > motion, 1.0, -1.0)


class Narrow(SetpointModel):
    def response(self, motion, inputs):
        return (inputs - motion).astype("float32").astype(float)


class Short(SetpointModel):
    def response(self, motion, inputs):
        return (inputs - motion)[:1]


class Sloping(Short):
    def dynamics(self, state, inputs):
        return state


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (Branching, "'gt'"),
        (Narrow, "'convert_element_type'"),
        (Short, "must return 2 numbers"),
        (Sloping, "must not override dynamics"),
    ],
)
def test_a_model_without_a_sound_bound_is_refused_by_name(model, cause):
    with pytest.raises(InputError, match=cause):
        require_sound_setpoints(model(), "mine")
