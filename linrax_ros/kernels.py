"""Lets XLA compile a loop over tiny arrays to one CPU kernel, with no global option."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.experimental.xla_metadata import set_xla_metadata

Result = TypeVar("Result")


def one_kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """Return `function`, traced once per shape and marked as XLA marks loops that it finds small.

    XLA's CPU backend otherwise dispatches each operation of a loop by itself, which costs more
    than the arithmetic. The function must hold no sort, scatter or custom call, and should close
    over no traced value. Other backends ignore the mark.
    """

    @jax.jit
    def kernel(*arguments: Any) -> tuple[Result, Array]:
        # XLA aborts on a kernel with an argument that nothing reads, so a spare result reads all.
        firsts = [leaf[(0,) * leaf.ndim] for leaf in jax.tree.leaves(arguments) if leaf.size]
        spare = jnp.array([lax.convert_element_type(first, "float32") for first in firsts])
        return function(*arguments), spare

    def call(*arguments: Any) -> Result:
        # XLA would copy a large constant into the kernel, and so leave its argument unread.
        results = kernel(*lax.optimization_barrier(arguments))
        marked = set_xla_metadata(results, xla_cpu_small_call="true", inlineable="false")
        return lax.optimization_barrier(marked)[0]

    return call


def as_one_kernel(function: Callable[..., Result], *arguments: Any) -> Result:
    """Return `function(*arguments)`, computed by `one_kernel`."""
    return one_kernel(function)(*arguments)
