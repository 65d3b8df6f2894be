"""One short step of the true, continuous-time motion, as a linear map plus a bounded remainder.

Over a step of length h the vehicle obeys dx/dt = f(x, u + d + w(t)): u is the centre's input, d a
constant offset from feedback and |w| <= r. With e = x - centre, A and B the Jacobians at the
step's midpoint and F = h I + h^2 A / 2,

    e(h) = (I + F A) e(0) + F B (d + mean of w) + remainder.

`linearize` gives the matrices and `bound_remainder` the box. docs/guarantee.md derives both.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.kernels import product
from linrax_ros.reach.intervals import Interval, enclose

Dynamics = Callable[[Array, Array], Array]

# Rounding of a step's sums, relative to the coordinates: 0.1 micrometres at a UTM northing.
COORDINATE_ROUNDING = 64 * float(np.finfo(np.float64).eps)
# Rounding of the Jacobians and the small matrix products, relative to what they act on.
MATRIX_ROUNDING = 1e-9


class Step(NamedTuple):
    """The linearisation along one step of the centre, for n states and m inputs."""

    duration: Array
    midpoint: Array  # (n,)
    inputs: Array  # (m,)
    offset: Array  # (n,) from the midpoint to the step's start
    rate: Array  # (n,) f at the midpoint
    rate_rounding: Array  # (n,)
    state_jacobian: Array  # (n, n) A
    input_jacobian: Array  # (n, m) B
    transition: Array  # (n, n) I + F A
    input_effect: Array  # (n, m) F B
    defect: Array  # (n,) how far the centre itself is from obeying the linear map


class Remainder(NamedTuple):
    """What a step adds to the linear map. Both are NaN where no bound could be proved."""

    radius: Array  # (n,)
    rate_radius: Array  # (n,) bounds dx/dt about `Step.rate` throughout the step


def integrate(dynamics: Dynamics, state: Array, inputs: Array, duration: Array | float) -> Array:
    """Take one step of the midpoint rule. Its error is accounted for as `Step.defect`."""
    return state + duration * dynamics(state + duration / 2 * dynamics(state, inputs), inputs)


def linearize(dynamics: Dynamics, start: Array, end: Array, inputs: Array, duration: Array) -> Step:
    """Linearise about the straight line from `start` to `end`, which may be any two states."""
    midpoint = (start + end) / 2
    exact = [Interval(point, jnp.zeros_like(point)) for point in (midpoint, inputs)]
    rate = enclose(dynamics, *exact)
    a, b = jax.jacfwd(dynamics, argnums=(0, 1))(midpoint, inputs)
    identity = jnp.eye(len(start))
    accumulated = duration * identity + duration**2 / 2 * a
    offset = start - midpoint
    travel = product(accumulated, rate.mid + product(a, offset))
    return Step(
        duration=duration,
        midpoint=midpoint,
        inputs=inputs,
        offset=offset,
        rate=rate.mid,
        rate_rounding=rate.radius,
        state_jacobian=a,
        input_jacobian=b,
        transition=identity + product(accumulated, a),
        input_effect=product(accumulated, b),
        defect=jnp.abs(travel - (end - start)) + COORDINATE_ROUNDING * jnp.abs(midpoint),
    )


def bound_remainder(
    dynamics: Dynamics, step: Step, error: Array, feedback: Array, disturbance: Array
) -> Remainder:
    """Bound the remainder, given |e(0)| <= error, |d| <= feedback and |w| <= disturbance."""
    h = step.duration
    a, b = jnp.abs(step.state_jacobian), jnp.abs(step.input_jacobian)
    input_reach = feedback + disturbance
    drift = jnp.maximum(jnp.abs(step.offset), jnp.abs(step.offset + h * step.rate)) + error
    input_rate = product(b, input_reach) + step.rate_rounding

    def linear_rate(reach: Array) -> Array:
        return product(a, reach) + input_rate

    def attempt(_: int, trial: tuple[Array, Array]) -> tuple[Array, Array]:
        reach, nonlinear = trial
        for _ in range(2):
            reach = drift + h * (linear_rate(reach) + 2 * nonlinear)
        reach = drift + 1.1 * (reach - drift) + 1e-4 * h + COORDINATE_ROUNDING * drift + 1e-12
        return reach, _second_order(dynamics, step, reach, input_reach)

    first = drift + h * linear_rate(drift)
    reach, nonlinear = lax.fori_loop(0, 2, attempt, (first, jnp.zeros_like(drift)))
    rate_radius = linear_rate(reach) + nonlinear
    # The motion stays within `reach` of the midpoint if assuming so implies strictly less.
    proved = jnp.all(drift + h * rate_radius < reach)

    unmodelled = nonlinear + step.rate_rounding
    top_rate = jnp.abs(step.rate) + rate_radius
    inside = h**2 / 2 * unmodelled + h**3 / 6 * product(a, top_rate)
    uneven = h**2 / 4 * product(b, disturbance)
    radius = step.defect + h * unmodelled + product(a, inside + uneven)
    radius += MATRIX_ROUNDING * (error + h * top_rate)
    return Remainder(jnp.where(proved, radius, jnp.nan), jnp.where(proved, rate_radius, jnp.nan))


def grow_box(step: Step, error: Array, input_reach: Array, remainder: Remainder) -> Array:
    """Return a box that holds e(h). Boxes wrap, so this suits a few steps only."""
    linear = product(jnp.abs(step.transition), error)
    return linear + product(jnp.abs(step.input_effect), input_reach) + remainder.radius


def _second_order(dynamics: Dynamics, step: Step, reach: Array, input_reach: Array) -> Array:
    """Bound f minus its tangent on a box, by Lagrange's form of Taylor's remainder."""

    def curvature(state: Array, inputs: Array, *direction: Array) -> Array:
        def slope(*point: Array) -> Array:
            return jax.jvp(dynamics, point, direction)[1]

        return jax.jvp(slope, (state, inputs), direction)[1]

    box = Interval(step.midpoint, reach), Interval(step.inputs, input_reach)
    directions = (Interval(jnp.zeros_like(part.mid), part.radius) for part in box)
    return enclose(curvature, *box, *directions).magnitude / 2
