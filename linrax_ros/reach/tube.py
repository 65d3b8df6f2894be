"""The reachable tube of a vehicle under sampled feedback, as a zonotope that never wraps."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from linrax_ros.reach.compiled import product
from linrax_ros.reach.flow import (
    COORDINATE_ROUNDING,
    MATRIX_ROUNDING,
    Dynamics,
    Step,
    bound_remainder,
    grow_box,
    integrate,
    linearize,
)
from linrax_ros.reach.octagon import octagon_normals


class Periods(NamedTuple):
    """The linearised motion over N control periods of S steps each."""

    steps: Step  # each field (N, S, ...)
    transitions: Array  # (N, n, n)
    disturbance_effects: Array  # (N, S, n, m) of each step's input on the period's end
    carries: Array  # (N, S, n, n) from each step's end to the period's end

    @property
    def input_effects(self) -> Array:
        return self.disturbance_effects.sum(axis=1)


class Errors(NamedTuple):
    """Half-widths of what is unknown."""

    start: Array  # (n,)
    measurement: Array  # (n,)
    disturbance: Array  # (m,)


class Tube(NamedTuple):
    """Bounds on the distance from the centre. NaN marks a bound that could not be proved."""

    box: Array  # (N + 1, n)
    octagon: Array  # (N + 1, 4) along `octagon_normals` of the centre's heading
    sweep: Array  # (N,) how far the position may bulge from the chord between two samples
    gains: Array  # (N, m, n) as used
    feedback: Array  # (N, m) the most that feedback adds to each input


def linearize_periods(
    dynamics: Dynamics, states: Array, inputs: Array, period: float, substeps: int
) -> Periods:
    """Linearise along centre states (N + 1, n) and inputs (N, m), which need not be consistent."""
    duration = jnp.asarray(period / substeps)

    def one_period(start: Array, end: Array, held: Array) -> Periods:
        def advance(state: Array, _: None) -> tuple[Array, Array]:
            state = integrate(dynamics, state, held, duration)
            return state, state

        inner = lax.scan(advance, start, length=substeps - 1)[1]
        points = jnp.concatenate([start[None], inner, end[None]])
        steps = jax.vmap(lambda a, b: linearize(dynamics, a, b, held, duration))(
            points[:-1], points[1:]
        )
        transition, carries = lax.scan(
            lambda later, own: (product(later, own), later),
            jnp.eye(len(start)),
            steps.transition,
            reverse=True,
        )
        return Periods(steps, transition, jax.vmap(product)(carries, steps.input_effect), carries)

    return jax.vmap(one_period)(states[:-1], states[1:], inputs)


def propagate(
    dynamics: Dynamics, periods: Periods, headings: Array, gains: Array, room: Array, errors: Errors
) -> Tube:
    """Bound every run that holds `input + gain (measured state - centre)` for each period.

    A gain's row is scaled down where its feedback could exceed `room` (N, m), the distance from
    the feedforward to the nearer input limit. The tube is that of the scaled gains.
    """
    count, substeps, n, m = periods.disturbance_effects.shape
    per_period = 2 * n + substeps * m
    normals = jax.vmap(octagon_normals)(headings)

    def total(spread: Array) -> Array:
        return jnp.abs(spread) @ jnp.full(spread.shape[1], 1 + MATRIX_ROUNDING)

    def supports(directions: Array, generators: Array) -> Array:
        return total(directions @ generators[: directions.shape[1]])

    def advance(carry: tuple[Array, Array], row: tuple) -> tuple[tuple[Array, Array], Tube]:
        generators, box = carry
        index, period, gain, slack, next_normals = row
        feedback = supports(gain, generators) + product(jnp.abs(gain), errors.measurement)
        fraction = jnp.where(feedback > slack, slack / feedback * (1 - 1e-6), 1)
        gain, feedback = fraction[:, None] * gain, fraction * feedback * (1 + MATRIX_ROUNDING)
        remainder, sweep = _within_period(dynamics, period, box, feedback, errors.disturbance)

        correction = product(period.disturbance_effects.sum(axis=0), gain)
        closed_loop = period.transitions + correction
        fresh = jnp.concatenate(
            [
                correction * errors.measurement,
                *(period.disturbance_effects * errors.disturbance),
                jnp.diag(remainder),
            ],
            axis=1,
        )
        carried = closed_loop @ generators
        generators = lax.dynamic_update_slice(carried, fresh, (0, n + index * per_period))
        box = total(generators)
        return (generators, box), Tube(box, supports(next_normals, generators), sweep, gain, feedback)

    generators = jnp.pad(jnp.diag(errors.start), ((0, 0), (0, count * per_period)))
    rows = (jnp.arange(count), periods, gains, room, normals[1:])
    tube = lax.scan(advance, (generators, errors.start), rows)[1]
    first_octagon = product(jnp.abs(normals[0]), errors.start[:2]) * (1 + MATRIX_ROUNDING)
    return tube._replace(
        box=jnp.concatenate([errors.start[None], tube.box]),
        octagon=jnp.concatenate([first_octagon[None], tube.octagon]),
    )


def as_polytopes(states: Array, tube: Tube) -> tuple[Array, Array, Array]:
    """Return `directions` (N + 1, n + 4, n), `lower` and `upper`; the first rows are the identity."""
    samples, n = states.shape
    planar = jnp.pad(jax.vmap(octagon_normals)(states[:, 2]), ((0, 0), (0, 0), (0, n - 2)))
    directions = jnp.concatenate([jnp.broadcast_to(jnp.eye(n), (samples, n, n)), planar], axis=1)
    terms = directions * states[:, None]
    widths = jnp.concatenate([tube.box, tube.octagon], axis=1)
    widths += COORDINATE_ROUNDING * jnp.abs(terms).sum(axis=2)
    return directions, terms.sum(axis=2) - widths, terms.sum(axis=2) + widths


def _within_period(
    dynamics: Dynamics, period: Periods, box: Array, feedback: Array, disturbance: Array
) -> tuple[Array, Array]:
    """Return the period's remainder, and how far the position may bulge from its chord."""

    def substep(error: Array, step: Step) -> tuple[Array, tuple[Array, Array]]:
        remainder = bound_remainder(dynamics, step, error, feedback, disturbance)
        return grow_box(step, error, feedback + disturbance, remainder), remainder

    radii, rate_radii = lax.scan(substep, box, period.steps)[1]
    rates = period.steps.rate
    spread = (rates + rate_radii).max(axis=0) - (rates - rate_radii).min(axis=0)
    # A curve whose velocity varies by at most `spread` stays within period / 4 of that.
    sweep = period.steps.duration.sum() / 4 * jnp.sqrt(spread[0] ** 2 + spread[1] ** 2)
    return jnp.sum(jnp.abs(period.carries) * radii[:, None, :], axis=(0, 2)), sweep
