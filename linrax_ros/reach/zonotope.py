"""A set-point model's error, as a zonotope in the frame of the moving centre.

Its rows are the n states, then the newest feedback commands on the turn input, less their noise,
which a delayed vehicle has yet to feel. Only the blocks of generators in use are worked on.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.kernels import product
from linrax_ros.reach.flow import MATRIX_ROUNDING
from linrax_ros.reach.setpoint_flow import Flow

_STEPS_PER_BLOCK = 16


class Widths(NamedTuple):
    """Half-widths of the zonotope."""

    box: Array  # (n,) with x ahead and y to the left
    octagon: Array  # (4,) along `octagon_normals`
    feedback: Array  # of the newest feedback command
    feedback_change: Array  # of its difference from the one before


class Feedback(NamedTuple):
    """The next feedback command, and which earlier ones the vehicle feels during a step."""

    gain: Array  # (n,) on the error at the step's end, in the frame there
    felt_shares: np.ndarray  # of each command that the zonotope remembers, newest first


def from_box(heading: Array, error: Array, steps: int, remembered: int) -> tuple[Array, Widths]:
    """Return a box on the world's axes as generators with room for `steps`, and their widths."""
    n = len(error)
    first = jnp.pad(_into_frame(heading, n) * error, ((0, remembered), (0, 0)))
    shape = steps // _STEPS_PER_BLOCK + 1, n + remembered, _STEPS_PER_BLOCK * (n + 2)
    blocks = lax.dynamic_update_slice(jnp.zeros(shape), first[None], (0, 0, 0))
    return blocks, _widths(_supports(first, n).sum(axis=1), n)


def advance(blocks: Array, index: Array, flow: Flow, feedback: Feedback) -> tuple[Array, Widths]:
    """Take the generators over step `index`, and add that step's own."""
    n, rows = len(flow.travel), blocks.shape[1]
    turned = _into_frame(flow.travel[2], n)
    linear = jnp.column_stack([flow.transition, flow.turn_effect[:, None] * feedback.felt_shares])
    linear, fresh = product(turned, linear), product(turned, flow.fresh)
    older = np.eye(rows)[n:-1]
    linear = jnp.concatenate([linear, product(linear.T, feedback.gain)[None], older])
    fresh = jnp.concatenate([fresh, product(fresh.T, feedback.gain)[None]])
    fresh = jnp.pad(fresh, ((0, len(older)), (0, 0)))

    def carry_block(block: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        blocks, supports = carry
        moved = linear @ blocks[block]
        return lax.dynamic_update_index_in_dim(blocks, moved, block, 0), supports + _supports(
            moved, n
        )

    used = index // _STEPS_PER_BLOCK + 1
    none = jnp.zeros((n + 4, blocks.shape[2]))
    blocks, supports = lax.fori_loop(0, used, carry_block, (blocks, none))
    supports = supports.sum(axis=1) + _supports(fresh, n).sum(axis=1)
    block, slot = jnp.divmod(index + 1, _STEPS_PER_BLOCK)
    blocks = lax.dynamic_update_slice(blocks, fresh[None], (block, 0 * slot, slot * (n + 2)))
    return blocks, _widths(supports, n)


def world_box(blocks: Array, heading: Array, n: int) -> Array:
    """Return the half-widths along the world's axes."""
    back = _into_frame(heading, n).T
    turned = jnp.sum(back[None, :, :, None] * blocks[:, None, :n], axis=2)
    return jnp.abs(turned).sum(axis=(0, 2)) * (1 + MATRIX_ROUNDING)


def moved_centre(centre: Array, travel: Array) -> Array:
    """Return the centre after a `travel` that is given in its own frame."""
    return centre + product(_into_frame(centre[2], len(centre)).T, travel)


def _into_frame(heading: Array, n: int) -> Array:
    row, column = np.indices((n, n))
    planar = (row < 2) & (column < 2)
    turning = jnp.where(row == column, jnp.cos(heading), (column - row) * jnp.sin(heading))
    return jnp.where(planar, turning, row == column)


def _supports(generators: Array, n: int) -> Array:
    """Return each generator's share of each width."""
    x, y, newest, before = generators[0], generators[1], generators[n], generators[n + 1]
    mixed = jnp.stack([x + y, y - x, newest - before])
    return jnp.abs(jnp.concatenate([generators[: n + 1], mixed]))


def _widths(supports: Array, n: int) -> Widths:
    supports *= 1 + MATRIX_ROUNDING
    ahead_left, behind_left = supports[n + 1 : n + 3] / np.sqrt(2)
    octagon = jnp.stack([supports[0], ahead_left, supports[1], behind_left])
    return Widths(supports[:n], octagon, supports[n], supports[n + 3])
