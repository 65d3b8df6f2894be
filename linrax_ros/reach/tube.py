"""The reachable tube of a vehicle under sampled feedback, as a zonotope that never wraps."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from linrax_ros.kernels import product
from linrax_ros.models import Model
from linrax_ros.reach.flow import COORDINATE_ROUNDING, MATRIX_ROUNDING
from linrax_ros.reach.octagon import octagon_normals
from linrax_ros.reach.period import Period, bound_period


class Errors(NamedTuple):
    """Half-widths of what is unknown, for n states and m inputs."""

    start: Array  # (n,)
    measurement: Array  # (n,)
    disturbance: Array  # (m,)


class Tube(NamedTuple):
    """Bounds on the distance from the centre. NaN marks a bound that could not be proved."""

    box: Array  # (N + 1, n)
    octagon: Array  # (N + 1, 4) along `octagon_normals` of the centre's heading
    sweep: Array  # (N, 2) how far position and heading may bulge from the chord between samples
    gains: Array  # (N, m, n) as used
    feedback: Array  # (N, m) the most that feedback adds to each input


def propagate(
    model: Model, periods: Period, headings: Array, gains: Array, room: Array, errors: Errors
) -> Tube:
    """Bound every run that holds `input + gain (measured state - centre)` for each of N periods.

    A gain's row is scaled down where its feedback could exceed `room` (N, m), the distance from
    the feedforward to the nearer input limit. The tube is that of the scaled gains.
    """
    count, substeps, n, m = periods.input_effects.shape
    per_period = 2 * n + substeps * m
    directions = jax.vmap(lambda heading: _directions(heading, n))(headings)

    def measure(rows: Array, generators: Array) -> Array:
        return jnp.abs(rows @ generators) @ jnp.full(generators.shape[1], 1 + MATRIX_ROUNDING)

    def advance(generators: Array, row: tuple) -> tuple[Array, tuple[Array, ...]]:
        index, period, gain, slack, own_directions = row
        supports = measure(jnp.concatenate([own_directions, gain]), generators)
        widths = supports[: n + 4]
        feedback = supports[n + 4 :] + product(jnp.abs(gain), errors.measurement)
        fraction = jnp.where(feedback > slack, slack / feedback * (1 - 1e-6), 1)
        gain, feedback = fraction[:, None] * gain, fraction * feedback * (1 + MATRIX_ROUNDING)

        along_and_across = widths[n::2] if model.same_at_every_pose else widths[:2]
        local_box = jnp.concatenate([along_and_across, widths[2:n]])
        bound = bound_period(model, period, local_box, feedback, errors.disturbance)

        correction = product(period.input_effects.sum(axis=0), gain)
        fresh = [
            correction * errors.measurement,
            *(period.input_effects * errors.disturbance),
            period.axes * bound.remainder,
        ]
        generators = lax.dynamic_update_slice(
            (period.transition + correction) @ generators,
            jnp.concatenate(fresh, axis=1),
            (0, n + index * per_period),
        )
        return generators, (widths, bound.sweep, gain, feedback)

    generators = jnp.pad(jnp.diag(errors.start), ((0, 0), (0, count * per_period)))
    rows = (jnp.arange(count), periods, gains, room, directions[:-1])
    generators, (widths, *rest) = lax.scan(advance, generators, rows)
    widths = jnp.concatenate([widths, measure(directions[-1], generators)[None]])
    return Tube(widths[:, :n], widths[:, n:], *rest)


def as_polytopes(states: Array, tube: Tube) -> tuple[Array, Array, Array]:
    """Return `directions` (N + 1, n + 4, n), led by the identity, then `lower` and `upper`."""
    directions = jax.vmap(lambda state: _directions(state[2], len(state)))(states)
    terms = directions * states[:, None]
    widths = jnp.concatenate([tube.box, tube.octagon], axis=1)
    widths += COORDINATE_ROUNDING * jnp.abs(terms).sum(axis=2)
    return directions, terms.sum(axis=2) - widths, terms.sum(axis=2) + widths


def _directions(heading: Array, n: int) -> Array:
    return jnp.concatenate([jnp.eye(n), jnp.pad(octagon_normals(heading), ((0, 0), (0, n - 2)))])
