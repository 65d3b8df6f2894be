"""The tube's cross-section on the ground: an octagon that turns with the vehicle."""

import math

import jax.numpy as jnp
from jax import Array

_ROOT_TWO = math.sqrt(2)


def octagon_normals(heading: Array) -> Array:
    """Return four unit normals (4, 2): ahead, ahead-left, left and behind-left."""
    c, s = jnp.cos(heading), jnp.sin(heading)
    p, q = (c + s) / _ROOT_TWO, (c - s) / _ROOT_TWO
    return jnp.stack([jnp.stack([c, q, -s, -p]), jnp.stack([s, p, c, q])], axis=-1)


def octagon_support(widths: Array, ahead: Array, left: Array) -> Array:
    """Bound the octagon's extent along the direction (ahead, left) of the vehicle's frame.

    The direction is a non-negative sum of two neighbouring normals, so the same sum of their
    half-widths (4, ...) is a bound.
    """
    along, across = jnp.abs(ahead), jnp.abs(left)
    axis = jnp.where(along > across, widths[0], widths[2])
    diagonal = jnp.where(ahead * left > 0, widths[1], widths[3])
    return jnp.abs(along - across) * axis + _ROOT_TWO * jnp.minimum(along, across) * diagonal
