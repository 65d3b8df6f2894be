"""Sums and extremes in forms that XLA compiles well inside one CPU kernel.

XLA hands a long numeric reduction to a library that a kernel cannot call. It leaves alone
reductions of flags, reductions of several arrays at once, and matrix-vector products.

Extremes are taken over a float's bits, which are in the same order while it is not negative.
LLVM vectorises the maximum of integers, but not that of floats.
"""

import math
from collections.abc import Callable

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
    terms = left.ravel() * right.ravel()
    return lax.add(*totals(jnp.maximum(terms, 0), jnp.minimum(terms, 0))).reshape(result.shape)


def totals(first: Array, second: Array) -> tuple[Array, Array]:
    """Return the sums of two vectors of one length, from a single loop."""
    return _reduce_both(lax.add, first, second, 0)


def any_of(flags: Array) -> Array:
    """Return `flags.any()`, which XLA would make three loops of for a long vector."""
    return flags.any() if len(flags) <= _SHORT else _greatest(flags.astype(np.int32)) > 0


def total(values: Array) -> Array:
    """Return the sums along the last axis."""
    return times(values, jnp.ones(values.shape[-1], values.dtype))


def column_squares(matrix: Array) -> Array:
    """Return each column's sum of squares."""
    if len(matrix) <= _SHORT and matrix.size <= _SHORT**2:
        return (matrix * matrix).sum(axis=0)
    # Adding up quarters first leaves a quarter as much to be written to memory and read again.
    parts = [part * part for part in jnp.split(matrix, math.gcd(len(matrix), 4))]
    return times(jnp.ones(len(parts[0]), matrix.dtype), sum(parts[1:], parts[0]))


def largest(sizes: Array) -> Array:
    """Return the largest of a vector's entries, of which none is negative."""
    return lax.bitcast_convert_type(_greatest(as_bits(sizes)), sizes.dtype)


def least(sizes: Array) -> Array:
    """Return the least of a vector's entries, of which none is negative."""
    return lax.bitcast_convert_type(~_greatest(~as_bits(sizes)), sizes.dtype)


def favourite(merits: Array) -> tuple[Array, Array]:
    """Return whether any merit is above zero, and the index of the largest.

    The index takes the place of each merit's last bits, so the first of nearly equal ones wins.
    """
    bits, last_bits = as_bits(merits), (1 << (len(merits) - 1).bit_length()) - 1
    key = _greatest((bits | last_bits) - lax.iota(bits.dtype, len(bits)))
    return key > last_bits, (~key & last_bits).astype(np.int32)


def as_bits(values: Array) -> Array:
    return lax.bitcast_convert_type(values, np.dtype(f"int{8 * values.dtype.itemsize}"))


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


def _greatest(integers: Array) -> Array:
    if len(integers) <= _SHORT:
        return integers.max()
    return lax.max(*_reduce_both(lax.max, integers, integers, np.iinfo(integers.dtype).min))


def _reduce_both(
    combine: Callable[[Array, Array], Array], first: Array, second: Array, start: int
) -> tuple[Array, Array]:
    def step(one: tuple[Array, Array], other: tuple[Array, Array]) -> tuple[Array, Array]:
        return combine(one[0], other[0]), combine(one[1], other[1])

    return lax.reduce((first, second), (np.array(start, first.dtype),) * 2, step, (0,))
