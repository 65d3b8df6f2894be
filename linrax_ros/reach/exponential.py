"""The matrix exponential and its integral, with a bound on their error."""

import math
from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from linrax_ros.reach.flow import MATRIX_ROUNDING

_ORDER = 7
_SCALED_NORM = 0.25
_MOST_SQUARINGS = 12


class Exponential(NamedTuple):
    """For each of a stack of matrices A, over a time h."""

    transition: Array  # exp(A h)
    integral: Array  # of exp(A t) from 0 to h
    error: Array  # bounds the infinity norm of the error in `transition`, and in `integral` / h


def exponentiate(matrices: Array, duration: Array | float) -> Exponential:
    """Sum Taylor's series over a short time, and double that time by squaring."""
    size = matrices.shape[-1]
    norm = duration * jnp.abs(matrices).sum(axis=-1).max()
    squarings = jnp.sum(norm > _SCALED_NORM * 2.0 ** jnp.arange(_MOST_SQUARINGS))
    pieces = 2.0**squarings
    scaled, identity = matrices * (duration / pieces), jnp.eye(size)
    series = identity + scaled / _ORDER
    for order in range(_ORDER - 1, 1, -1):
        series = identity + _product(scaled, series) / order
    both = jnp.concatenate([identity + _product(scaled, series), duration / pieces * series], -1)
    is_integral = jnp.arange(2 * size) >= size

    def square(_: int, both: Array) -> Array:
        return _product(both[..., :size], both) + jnp.where(is_integral, both, 0)

    both = lax.fori_loop(0, squarings, square, both)
    tail = (norm / pieces) ** _ORDER / math.factorial(_ORDER + 1) * (1 + norm)
    error = (2 * tail + MATRIX_ROUNDING) * jnp.exp(norm)
    return Exponential(both[..., :size], both[..., size:], error)


def _product(left: Array, right: Array) -> Array:
    terms = (left[..., :, k, None] * right[..., None, k, :] for k in range(left.shape[-1]))
    return reduce(jnp.add, terms)
