"""Helpers that let XLA turn a loop over tiny matrices into one kernel."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from linrax_ros.kernels import one_kernel

_OPTIONS: dict[str, str | bool] = {
    # XLA would hand large sums to a library that cannot be called from inside a kernel.
    "xla_cpu_experimental_ynn_fusion_type": "",
    # These take over half of the compilation, and gain little on such small arrays.
    "xla_disable_hlo_passes": "while-loop-invariant-code-motion,simplify-while-loops",
    "xla_cpu_use_fusion_emitters": False,
}


@cache
def _known_options() -> dict[str, Any]:
    """Return the options that this release of XLA has, as it refuses any other."""
    known = {}
    for name, value in _OPTIONS.items():
        with suppress(jax.errors.JaxRuntimeError):
            jax.jit(jnp.negative).lower(0.0).compile({name: value})
            known[name] = value
    return known


def compile_kernels(function: Callable[..., Any]) -> Any:
    """Return `jax.jit(function)`, for a function that calls kernels of its own."""
    return jax.jit(function, compiler_options=_known_options())


def compile_tightly(function: Callable[..., Any]) -> Any:
    """Return `jax.jit(function)`, compiled as one kernel."""
    return compile_kernels(one_kernel(function))


def product(left: Array, right: Array) -> Array:
    """Return `left @ right`, for a matrix and a matrix or vector, without a call into BLAS."""
    if right.ndim == 1:
        return jnp.sum(left * right, axis=-1)
    return jnp.sum(left[:, :, None] * right[None], axis=1)
