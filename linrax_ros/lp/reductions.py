"""Sums and extremes in forms that XLA compiles well inside one CPU kernel.

XLA splits a plain reduction into slow stages, and hands a long one to a library that a kernel
cannot call. It leaves alone matrix-vector products and reductions of several arrays at once.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax


def times(left: Array, right: Array) -> Array:
    """Return `left @ right` in full precision, which a GPU does not use unless asked."""
    return jnp.matmul(left, right, precision=lax.Precision.HIGHEST)


def total(values: Array) -> Array:
    """Return the sums along the last axis."""
    return times(values, jnp.ones(values.shape[-1], values.dtype))


def best(scores: Array) -> tuple[Array, Array]:
    """Return a vector's largest entry and its index. A NaN never wins."""

    def better(one: tuple[Array, Array], other: tuple[Array, Array]) -> tuple[Array, Array]:
        wins = lax.gt(other[0], one[0])
        return lax.select(wins, other[0], one[0]), lax.select(wins, other[1], one[1])

    nothing = (np.array(-np.inf, scores.dtype), np.int32(0))
    return lax.reduce((scores, lax.iota(np.int32, len(scores))), nothing, better, (0,))


def largest(values: Array) -> Array:
    """Return a vector's largest entry."""
    return entry(values, best(values)[1])


def count(flags: Array) -> Array:
    """Return how many of a vector's flags are set."""
    return total(flags.astype(np.float32)).astype(np.int32)


def entry(values: Array, index: Array, axis: int = 0) -> Array:
    """Return the slice at an index that is known to be in range."""
    return lax.dynamic_index_in_dim(
        values, index, axis, keepdims=False, allow_negative_indices=False
    )


def pick(values: Array, indices: Array) -> Array:
    """Return `values[indices]`, for indices that are known to be in range."""
    return values.at[indices].get(mode="promise_in_bounds", wrap_negative_indices=False)
