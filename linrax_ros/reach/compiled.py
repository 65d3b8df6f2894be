"""Helpers that let XLA turn a loop over tiny matrices into one kernel."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

# By default XLA's CPU backend dispatches each operation of all but the smallest loops by itself.
_WHOLE_LOOPS = {"xla_backend_extra_options": f"xla_cpu_small_while_loop_byte_threshold={2**30}"}


def compile_tightly(function: Callable[..., Any], **options: Any) -> Any:
    """Return `jax.jit(function)` with whole loops as kernels. It cannot be nested in a `jit`."""
    return jax.jit(function, compiler_options=_WHOLE_LOOPS, **options)


def product(left: Array, right: Array) -> Array:
    """Return `left @ right`, for a matrix and a matrix or vector, without a call into BLAS."""
    if right.ndim == 1:
        return jnp.sum(left * right, axis=-1)
    return jnp.sum(left[:, :, None] * right[None], axis=1)
