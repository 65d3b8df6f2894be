"""Sums and extremes in forms that XLA compiles well inside one CPU kernel.

XLA hands a long numeric reduction to a library that a kernel cannot call. It leaves alone
reductions of flags, reductions of several arrays at once, and matrix-vector products.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

# A plain reduction of up to this many entries stays in one piece, and is the cheapest kind.
_SHORT = 32


def product(left: Array, right: Array) -> Array:
    """Return `left @ right` in full precision, which a GPU does not use unless asked."""
    return jnp.matmul(left, right, precision=lax.Precision.HIGHEST)


def times(left: Array, right: Array) -> Array:
    """Return the `product` with a vector, inside a kernel."""
    result = product(left, right)
    if result.size != 1 or len(right) <= _SHORT:
        return result
    # XLA would rewrite the product of two vectors as a plain sum.
    terms, zero = left.ravel() * right.ravel(), np.zeros((), result.dtype)
    signed = (jnp.maximum(terms, 0), jnp.minimum(terms, 0))
    gains, losses = lax.reduce(signed, (zero, zero), lambda a, b: (a[0] + b[0], a[1] + b[1]), (0,))
    return (gains + losses).reshape(result.shape)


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
    if len(values) <= _SHORT:
        return values.max()
    # With its index unused, `best` would become a plain reduction.
    return entry(values, best(values)[1])


def entry(values: Array, index: Array, axis: int = 0) -> Array:
    """Return the slice at an index that is known to be in range."""
    return lax.dynamic_index_in_dim(
        values, index, axis, keepdims=False, allow_negative_indices=False
    )


def pick(values: Array, indices: Array) -> Array:
    """Return `values[indices]`, for indices that are known to be in range."""
    if jax.__version_info__ < (0, 7):
        return values.at[indices].get(mode="promise_in_bounds")
    return values.at[indices].get(mode="promise_in_bounds", wrap_negative_indices=False)
