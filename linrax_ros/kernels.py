"""Lets XLA compile a loop over tiny arrays to one CPU kernel, with no global option."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
from jax.experimental.xla_metadata import set_xla_metadata

Result = TypeVar("Result")


def as_one_kernel(function: Callable[..., Result], *arguments: Any) -> Result:
    """Return `function(*arguments)`, marked as XLA marks the loops that it finds small.

    XLA's CPU backend otherwise dispatches each operation of a loop by itself, which costs more
    than the arithmetic. The function must hold no sort, scatter or custom call. Other backends
    ignore the mark.
    """
    # The wrapper hides `function` from the jit cache, which would keep it and its tracers alive.
    result = jax.jit(lambda *values: function(*values))(*arguments)
    return set_xla_metadata(result, xla_cpu_small_call="true", inlineable="false")
