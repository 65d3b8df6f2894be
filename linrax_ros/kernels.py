"""Lets XLA compile a loop over tiny arrays to one CPU kernel, with no global option."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.experimental.xla_metadata import set_xla_metadata

from linrax_ros.runtime import in_float64

Result = TypeVar("Result")

_OPTIONS: dict[str, str | bool] = {
    # XLA would hand large sums to a library that cannot be called from inside a kernel.
    "xla_cpu_experimental_ynn_fusion_type": "",
    # These take over half of the compilation, and gain little on such small arrays.
    "xla_disable_hlo_passes": "while-loop-invariant-code-motion,simplify-while-loops",
    "xla_cpu_use_fusion_emitters": False,
}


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


def compile_kernels(function: Callable[..., Any]) -> Any:
    """Return `jax.jit(function)`, for a function that calls kernels of its own."""
    return jax.jit(function, compiler_options=_known_options())


def compile_tightly(function: Callable[..., Any]) -> Any:
    """Return `jax.jit(function)`, compiled as one kernel."""
    return compile_kernels(one_kernel(function))


def compile_on(
    device: jax.Device, function: Callable[..., Any], *example: Any
) -> Callable[..., Any]:
    """Compile for the example's shapes, with NumPy arrays in and out, and run once.

    The result can never compile again, so it is safe to call while the vehicle moves.
    """
    with in_float64(), jax.default_device(device):
        run = _compile_packed(function, *example)
    run(*example)
    return run


def _compile_packed(function: Callable[..., Result], *example: Any) -> Callable[..., Result]:
    """Pass all arguments as one float64 array, and the results too.

    Handing over an array costs more than most of these functions do.
    """
    arguments, results = _Packing(example), []

    def packed(flat: Array) -> Array:
        result = function(*arguments.unpack(flat))
        results.append(_Packing(result))
        return jnp.concatenate([jnp.ravel(leaf).astype(float) for leaf in jax.tree.leaves(result)])

    program = compile_kernels(packed).lower(np.zeros(arguments.size)).compile()

    def run(*given: Any) -> Result:
        flat = np.concatenate(jax.tree.leaves(given), axis=None, dtype=float)
        with in_float64():
            return results[0].unpack(np.asarray(program(flat)))

    return run


class _Packing:
    """Where each leaf of a pytree lies in one flat array."""

    def __init__(self, example: Any) -> None:
        leaves, self._structure = jax.tree.flatten(example)
        self._places, self.size = [], 0
        for leaf in leaves:
            span = slice(self.size, self.size + np.size(leaf))
            self._places.append((span, np.shape(leaf), jnp.result_type(leaf)))
            self.size = span.stop

    def unpack(self, flat: Any) -> Any:
        places = self._places
        leaves = [
            flat[span].reshape(shape).astype(kind, copy=False) for span, shape, kind in places
        ]
        return jax.tree.unflatten(self._structure, leaves)


def product(left: Array, right: Array) -> Array:
    """Return `left @ right`, for a matrix and a matrix or vector, without a call into BLAS."""
    if right.ndim == 1:
        return jnp.sum(left * right, axis=-1)
    return jnp.sum(left[:, :, None] * right[None], axis=1)


def solve_unpivoted(matrix: Array, right: Array) -> Array:
    """Solve for columns, with no row swaps. LAPACK would stop XLA from making a loop one kernel."""
    size = len(matrix)
    rows = jnp.concatenate([matrix, right], axis=1)
    for i in range(size):
        pivot = rows[i] / rows[i, i]
        rows = jnp.where((np.arange(size) == i)[:, None], pivot, rows - rows[:, i, None] * pivot)
    return rows[:, size:]


def choose(condition: Array, first: Result, second: Result) -> Result:
    """Return `jnp.where` of two pytrees."""
    return jax.tree.map(partial(jnp.where, condition), first, second)


def blank(function: Callable[..., Result], *arguments: Any) -> Result:
    """Return zeros in the shape of a function's result, to start a loop with."""
    shapes = jax.eval_shape(function, *arguments)
    return jax.tree.map(lambda like: np.zeros(like.shape, like.dtype), shapes)


@cache
def _known_options() -> dict[str, Any]:
    """Return the options that this release of XLA has, as it refuses any other."""
    known = {}
    for name, value in _OPTIONS.items():
        with suppress(jax.errors.JaxRuntimeError):
            jax.jit(jnp.negative).lower(0.0).compile({name: value})
            known[name] = value
    return known
