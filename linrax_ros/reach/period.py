"""One control period of held input, composed of short steps."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from linrax_ros.kernels import product
from linrax_ros.models import Model
from linrax_ros.reach.flow import (
    COORDINATE_ROUNDING,
    MATRIX_ROUNDING,
    Remainder,
    Step,
    bound_remainder,
    grow_box,
    integrate,
    linearize,
)
from linrax_ros.reach.local_frame import frame_at


class Period(NamedTuple):
    """The linearised motion over S steps, for n states and m inputs."""

    transition: Array  # (n, n) in the world
    input_effects: Array  # (S, n, m) of each step's input on the period's end, in the world
    axes: Array  # (n, n) of the local frame, in which the fields below stand
    steps: Step  # each field (S, ...)
    carries: Array  # (S, n, n) from each step's end to the period's end
    rounding: Array  # (n,) of the change of frame


class PeriodBound(NamedTuple):
    """What the linear map leaves out, in the period's local frame."""

    remainder: Array  # (n,)
    sweep: Array  # (2,) how far position and heading may bulge from the chord of the period


def advance_centre(
    model: Model, state: Array, inputs: Array, duration: Array | float, precise: bool
) -> Array:
    """Return the centre one period later: by the midpoint rule, or by fourth-order Runge-Kutta."""
    if not precise:
        return integrate(model.dynamics, state, inputs, duration)

    def stage(rate: Array, lead: Array) -> tuple[Array, Array]:
        rate = model.dynamics(state + lead * duration * rate, inputs)
        return rate, rate

    k = lax.scan(stage, jnp.zeros_like(state), jnp.array([0, 0.5, 0.5, 1]))[1]
    return state + duration / 6 * (k[0] + 2 * (k[1] + k[2]) + k[3])


def linearize_period(
    model: Model, start: Array, end: Array, inputs: Array, duration: Array | float, substeps: int
) -> Period:
    """Linearise from `start` to `end`. If `inputs` do not lead there, the remainder grows."""
    frame = frame_at(model, start)
    first, last = frame.localize(start), frame.localize(end)
    length = jnp.asarray(duration / substeps)

    def advance(state: Array, _: None) -> tuple[Array, Array]:
        state = integrate(model.dynamics, state, inputs, length)
        return state, state

    inner = lax.scan(advance, first, length=substeps - 1)[1]
    points = jnp.concatenate([first[None], inner, last[None]])
    steps = jax.vmap(lambda a, b: linearize(model.dynamics, a, b, inputs, length))(
        points[:-1], points[1:]
    )
    transition, carries = lax.scan(
        lambda later, own: (product(later, own), later),
        jnp.eye(len(start)),
        steps.transition,
        reverse=True,
    )
    return Period(
        transition=product(product(frame.axes, transition), frame.axes.T),
        input_effects=jax.vmap(lambda carry, b: product(frame.axes, product(carry, b)))(
            carries, steps.input_effect
        ),
        axes=frame.axes,
        steps=steps,
        carries=carries,
        rounding=COORDINATE_ROUNDING
        * product(jnp.abs(frame.axes.T), jnp.abs(start) + jnp.abs(end)),
    )


def bound_period(
    model: Model, period: Period, box: Array, feedback: Array, disturbance: Array
) -> PeriodBound:
    """Bound the period's remainder, given a local `box` on the error at its start."""

    def substep(error: Array, step: Step) -> tuple[Array, Remainder]:
        remainder = bound_remainder(model.dynamics, step, error, feedback, disturbance)
        return grow_box(step, error, feedback + disturbance, remainder), remainder

    radii, rate_radii = lax.scan(substep, box, period.steps)[1]
    remainder = jnp.sum(jnp.abs(period.carries) * radii[:, None, :], axis=(0, 2))
    rates = period.steps.rate
    spread = (rates + rate_radii).max(axis=0) - (rates - rate_radii).min(axis=0)
    # A curve whose velocity varies by `spread` strays at most a quarter period of that.
    planar = jnp.sqrt(spread[0] ** 2 + spread[1] ** 2)
    sweep = period.steps.duration.sum() / 4 * jnp.stack([planar, spread[2]])
    return PeriodBound(remainder + period.rounding + MATRIX_ROUNDING * box.max(), sweep)
