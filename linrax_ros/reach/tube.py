"""The reachable tube of a vehicle under sampled feedback, as a zonotope.

The newest generators lie in a ring of blocks. When that is full, the oldest block is summarised in
a few generators, which lie in a second ring, and the oldest summary is boxed. So the cost is linear
in the horizon, and a tube that fits in the first ring has no wrapping effect.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from linrax_ros.kernels import product, scan_until
from linrax_ros.models import Model
from linrax_ros.reach.flow import COORDINATE_ROUNDING, MATRIX_ROUNDING
from linrax_ros.reach.octagon import octagon_normals
from linrax_ros.reach.period import Period, bound_period

_PERIODS_PER_BLOCK = 8
_RECENT_BLOCKS, _SUMMARY_BLOCKS = 13, 8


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
    model: Model,
    periods: Period,
    headings: Array,
    gains: Array,
    room: Array,
    errors: Errors,
    ends: Array | None = None,
) -> Tube:
    """Bound every run that holds `input + gain (measured state - centre)` for each of N periods.

    A gain's row is scaled down where its feedback could exceed `room` (N, m), the distance from
    the feedforward to the nearer input limit. The tube is that of the scaled gains. If the plan
    `ends` at an earlier sample, the later rows repeat that sample's and bound nothing.
    """
    count, substeps, n, m = periods.input_effects.shape
    per_period = 2 * n + substeps * m
    needed = -(-count // _PERIODS_PER_BLOCK)
    recent = min(needed, _RECENT_BLOCKS)
    # The first n columns of the first block are the start's.
    width = n + _PERIODS_PER_BLOCK * per_period
    summaries_per_block = width // (per_period + n)
    shape = recent + min(-(-(needed - recent) // summaries_per_block), _SUMMARY_BLOCKS), n, width
    directions = jax.vmap(lambda heading: _directions(heading, n))(headings)
    measured = jnp.concatenate([directions, jnp.concatenate([gains, gains[-1:]])], axis=1)

    def advance(carry: tuple[Array, Array], row: tuple) -> tuple[tuple, tuple[Array, ...]]:
        (blocks, supports), (index, period, gain, slack, measured_next) = carry, row
        widths = supports[: n + 4]
        feedback = supports[n + 4 :] + product(jnp.abs(gain), errors.measurement)
        fraction = jnp.where(feedback > slack, slack / feedback * (1 - 1e-6), 1)
        gain, feedback = fraction[:, None] * gain, fraction * feedback * (1 + MATRIX_ROUNDING)

        along_and_across = widths[n::2] if model.same_at_every_pose else widths[:2]
        local_box = jnp.concatenate([along_and_across, widths[2:n]])
        bound = bound_period(model, period, local_box, feedback, errors.disturbance)

        correction = product(period.input_effects.sum(axis=0), gain)
        fresh = jnp.column_stack(
            [
                correction * errors.measurement,
                *(period.input_effects * errors.disturbance),
                period.axes * bound.remainder,
            ]
        )
        filled, slot = jnp.divmod(index, _PERIODS_PER_BLOCK)
        newest, used = filled % recent, jnp.minimum(filled + 1, recent)
        if needed > recent:
            block, summary = jnp.divmod(jnp.maximum(filled - recent, 0), summaries_per_block)
            target = recent + block % (len(blocks) - recent), summary * (per_period + n)
            is_due = (slot == 0) & (filled >= recent)
            blocks = _summarised(blocks, is_due, newest, target, period.axes)
            used += (filled >= recent) * jnp.minimum(block + 1, len(blocks) - recent)
        blocks, supports = _mapped(blocks, used, period.transition + correction, measured_next)
        supports += jnp.abs(product(measured_next, fresh)).sum(axis=1)
        place = newest, 0 * slot, n + slot * per_period
        blocks = lax.dynamic_update_slice(blocks, fresh[None], place)
        return (blocks, supports * (1 + MATRIX_ROUNDING)), (widths, bound.sweep, gain, feedback)

    blocks = lax.dynamic_update_slice(jnp.zeros(shape), jnp.diag(errors.start)[None], (0, 0, 0))
    first = blocks, product(jnp.abs(measured[0]), errors.start) * (1 + MATRIX_ROUNDING)
    rows = (jnp.arange(count), periods, gains, room, measured[1:])
    (_, last), (widths, *rest) = scan_until(advance, first, rows, ends)
    widths = jnp.concatenate([widths, last[None, : n + 4]])
    if ends is not None:
        widths = jnp.where((jnp.arange(count + 1) < ends)[:, None], widths, widths[-1])
    return Tube(widths[:, :n], widths[:, n:], *rest)


def _mapped(blocks: Array, used: Array, linear: Array, rows: Array) -> tuple[Array, Array]:
    """Map the blocks in use, and return their supports along `rows`, which begin with identity."""
    n = len(linear)
    both = jnp.concatenate([linear, product(rows[n:], linear)])

    def include(index: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        blocks, sizes = carry
        moved = both @ blocks[index]
        return lax.dynamic_update_index_in_dim(blocks, moved[:n], index, 0), sizes + jnp.abs(moved)

    none = jnp.zeros((len(rows), blocks.shape[2]))
    blocks, sizes = lax.fori_loop(0, used, include, (blocks, none))
    return blocks, sizes.sum(axis=1)


def _summarised(
    blocks: Array, is_due: Array, source: Array, target: tuple[Array, Array], axes: Array
) -> Array:
    """If due, empty the block `source` into the summary at a block and a column.

    Successive periods add generators g that are nearly parallel, and with weights |a| <= 1,
    sum(a g) = mean(a) sum(g) + sum(a (g - mean(g))). The last term goes into a box on the
    orthonormal `axes`, and so does the summary that was there before.
    """
    n, zero = len(axes), jnp.zeros_like(source)
    old = blocks[source, :, n:]
    by_period = old.reshape(n, _PERIODS_PER_BLOCK, -1)
    sums = by_period.sum(axis=1)
    residues = (by_period - sums[:, None] / _PERIODS_PER_BLOCK).reshape(n, -1)
    place = target[0], zero, target[1]
    before = lax.dynamic_slice(blocks, place, (1, n, sums.shape[1] + n))[0]
    radii = jnp.abs(axes.T @ jnp.column_stack([residues, before])).sum(axis=1)
    summary = jnp.column_stack([sums, axes * radii]) * (1 + MATRIX_ROUNDING)
    blocks = lax.dynamic_update_slice(blocks, jnp.where(is_due, summary, before)[None], place)
    return lax.dynamic_update_slice(
        blocks, jnp.where(is_due, 0, old)[None], (source, zero, zero + n)
    )


def as_polytopes(states: Array, tube: Tube) -> tuple[Array, Array, Array]:
    """Return `directions` (N + 1, n + 4, n), led by the identity, then `lower` and `upper`."""
    directions = jax.vmap(lambda state: _directions(state[2], len(state)))(states)
    terms = directions * states[:, None]
    widths = jnp.concatenate([tube.box, tube.octagon], axis=1)
    widths += COORDINATE_ROUNDING * jnp.abs(terms).sum(axis=2)
    return directions, terms.sum(axis=2) - widths, terms.sum(axis=2) + widths


def _directions(heading: Array, n: int) -> Array:
    return jnp.concatenate([jnp.eye(n), jnp.pad(octagon_normals(heading), ((0, 0), (0, n - 2)))])
