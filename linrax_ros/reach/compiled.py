"""Helpers that let XLA turn a loop over tiny matrices into one kernel."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from linrax_ros.kernels import as_one_kernel


def compile_tightly(function: Callable[..., Any]) -> Any:
    """Return `jax.jit(function)`, compiled as one kernel."""
    return jax.jit(
        lambda *arguments: as_one_kernel(function, *arguments),
        # XLA would hand large sums to a library that cannot be called from inside a kernel.
        compiler_options={"xla_cpu_experimental_ynn_fusion_type": ""},
    )


def product(left: Array, right: Array) -> Array:
    """Return `left @ right`, for a matrix and a matrix or vector, without a call into BLAS."""
    if right.ndim == 1:
        return jnp.sum(left * right, axis=-1)
    return jnp.sum(left[:, :, None] * right[None], axis=1)
