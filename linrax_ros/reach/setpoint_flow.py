"""One step of a set-point model's true motion, in the frame of the centre at the step's start.

Affine arithmetic turns the dynamics, over a box that holds the step, into
dx/dt = q + A (x - centre) + B (input - its middle) + w with |w| bounded. That system is solved
exactly, so fast lags cost nothing. docs/guarantee.md derives the bounds.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.kernels import blank, product
from linrax_ros.models import Model
from linrax_ros.reach.affine import linearize_on
from linrax_ros.reach.exponential import exponentiate
from linrax_ros.reach.flow import MATRIX_ROUNDING
from linrax_ros.reach.intervals import Interval

_ATTEMPTS = 5
# A step that is guessed this much too large usually holds at the first attempt.
_INFLATION, _LEAST_RADIUS = 1.25, 8e-3


class FeltInputs(NamedTuple):
    """What the vehicle feels during a step."""

    mid: Array  # (m,)
    radius: Array  # (m,) of a part that may vary in any way
    feedback: Array  # bounds a constant that is added to the turn input


class Guess(NamedTuple):
    """Where to look for a step's box. The step before gives a good one."""

    travel: Array  # (n,) of the centre
    growth: Array  # (n,) of the error's box


class Flow(NamedTuple):
    """The error ends at `transition @ error + turn_effect * feedback`, plus `fresh`'s zonotope."""

    travel: Array  # (n,)
    growth: Array  # (n,)
    transition: Array  # (n, n)
    turn_effect: Array  # (n,)
    fresh: Array  # (n, n + 2) generators; NaN if no bound could be proved
    sweep: Array  # (2,) how far position and heading may bulge from the chord of the step
    load: Array  # m/s^2: the centre's acceleration, with any run's speed times turn rate


def enclose_step(
    model: Model,
    motion: Array,
    error: Array,
    felt: FeltInputs,
    model_error: Array,
    duration: Array | float,
    guess: Guess,
) -> Flow:
    """Bound a step from the centre's `motion` (n - 3,), given a box `error` (n,) about it."""

    def attempt(guess: Guess) -> tuple[Flow, Array]:
        return _attempt(model, motion, error, felt, model_error, duration, guess)

    def again(carry: tuple) -> tuple:
        count, flow, _ = carry
        return count + 1, *attempt(Guess(flow.travel, flow.growth * (1 + count / 4)))

    first = blank(attempt, guess)[0]._replace(travel=guess.travel, growth=guess.growth)
    _, flow, proved = lax.while_loop(
        lambda carry: ~carry[2] & (carry[0] < _ATTEMPTS), again, (0, first, False)
    )
    return flow._replace(fresh=jnp.where(proved, flow.fresh, jnp.nan))


def _attempt(
    model: Model,
    motion: Array,
    error: Array,
    felt: FeltInputs,
    model_error: Array,
    h: Array | float,
    guess: Guess,
) -> tuple[Flow, Array]:
    n = len(error)
    middle = jnp.concatenate([jnp.zeros(3), motion]) + guess.travel / 2
    radius = error + _INFLATION * (guess.growth + jnp.abs(guess.travel) / 2) + _LEAST_RADIUS
    turns = np.arange(len(felt.mid)) == 1
    input_reach = felt.radius + turns * felt.feedback
    box = Interval(jnp.concatenate([middle, felt.mid]), jnp.concatenate([radius, input_reach]))
    rates = linearize_on(lambda point: model.dynamics(point[:n], point[n:]), box)
    a, b, rate_spread = rates.slopes[:, :n], rates.slopes[:, n:], rates.spread(box.radius)
    efforts = _efforts(model, jnp.abs(middle) + radius, jnp.abs(rates.mid) + rate_spread)
    unmodelled = _on_fixed_axes(product(model_error.T, efforts), jnp.abs(middle[2]) + radius[2])
    disturbance = rates.remainder + unmodelled

    # The comparison system, with A's diagonal and the size of its other entries, bounds |x|.
    comparison = jnp.where(jnp.eye(n, dtype=bool), a, jnp.abs(a))
    exact = exponentiate(jnp.stack([a, comparison]), h)
    transition, integral = exact.transition[0], exact.integral[0]
    accumulate = exact.integral[1] + h * exact.error

    def rise(start: Array, drive: Array | float = 0.0) -> Array:
        return product(accumulate, jnp.maximum(product(comparison, start) + drive, 0))

    rate = rates.mid - product(a, guess.travel / 2)
    travel, bending = product(integral, rate), jnp.abs(product(a, rate))
    wander = h**2 / 8 * (bending + rise(bending))
    growth = wander + rise(error, product(jnp.abs(b), input_reach) + disturbance)
    size = jnp.max(error) + h * jnp.max(jnp.abs(rate) + 2 * product(jnp.abs(b), input_reach))
    rounding = (exact.error + MATRIX_ROUNDING) * size
    ends = jnp.maximum(jnp.abs(guess.travel / 2), jnp.abs(travel - guess.travel / 2))
    reach = ends + error + growth + rounding
    # The motion stays in the box if assuming so implies that it stays strictly inside.
    # The dynamics do not read the position, so its box does not matter.
    proved = jnp.all((reach < radius)[2:])

    # The turn input's error moves several states together, which a box would forget.
    turn, turn_radius = b[:, 1], felt.radius[1]
    turn_effect, kernel_bend = product(integral, turn), jnp.abs(product(a, product(a, turn)))
    tilt = h / 4 * (product(transition, turn) - turn)
    boxed = product(accumulate, disturbance + product(jnp.abs(b), ~turns * felt.radius)) + rounding
    boxed += h**3 / 24 * (kernel_bend + rise(kernel_bend)) * turn_radius
    fresh = jnp.column_stack([jnp.diag(boxed), turn_effect * turn_radius, tilt * turn_radius])

    # A curve whose velocity varies by twice the spread strays at most a quarter step of that.
    spread = rate_spread + unmodelled
    sweep = h / 2 * jnp.stack([jnp.sqrt(spread[0] ** 2 + spread[1] ** 2), spread[2]])
    top = jnp.abs(middle) + reach
    ahead, left = jnp.abs(travel[3] / h), top[3] * top[4]
    if model.holonomic:
        ahead, left = ahead + top[5] * top[4], left + jnp.abs(travel[5] / h)
    load = jnp.sqrt(ahead**2 + left**2)
    return Flow(travel, growth, transition, turn_effect, fresh, sweep, load), proved


def _efforts(model: Model, state: Array, rates: Array) -> Array:
    """Return what the rows of the model's error multiply, given bounds on the sizes."""
    speed, turn_rate, acceleration = state[3], state[4], rates[3]
    if model.holonomic:
        speed, acceleration = jnp.hypot(speed, state[5]), jnp.hypot(acceleration, rates[5])
    return jnp.stack([jnp.ones(()), speed, turn_rate, acceleration, rates[4], speed * turn_rate])


def _on_fixed_axes(error: Array, heading: Array) -> Array:
    """Take errors ahead and to the left of a vehicle that has turned by up to `heading`."""
    spill = jnp.minimum(heading, 1) * error[1::-1]
    return jnp.concatenate([error[:2] + spill, error[2:]])
