"""Lets XLA compile a loop over tiny arrays to one CPU kernel, with no global option."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend.core import Primitive
from jax.extend.mlir import ir
from jax.extend.mlir.dialects import stablehlo
from jax.interpreters import ad, batching, mlir

Result = TypeVar("Result")

_OPTIONS: dict[str, str | bool] = {
    # XLA would hand large sums to a library that cannot be called from inside a kernel.
    "xla_cpu_experimental_ynn_fusion_type": "",
    # These take over half of the compilation, and gain little on such small arrays.
    "xla_disable_hlo_passes": (
        "while-loop-invariant-code-motion,simplify-while-loops,while-loop-trip-count-annotator"
    ),
    "xla_cpu_use_fusion_emitters": False,
    "xla_llvm_disable_expensive_passes": True,
}
_MARKS = {"xla_cpu_small_call": "true", "inlineable": "false"}
# JAX 0.6 aborts in a marked call on large arrays, but can still compile a whole program as one.
_MARKS_WORK = jax.__version_info__ >= (0, 7)
if not _MARKS_WORK:
    _OPTIONS["xla_cpu_use_thunk_runtime"] = False


def one_kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """Return `function`, traced once per shape and marked as XLA marks loops that it finds small.

    XLA's CPU backend otherwise dispatches each operation of a loop by itself, which costs more
    than the arithmetic. The function must hold no sort, scatter or custom call, and should close
    over no traced value. Any other device gets the plain function.
    """
    if not _MARKS_WORK:
        return jax.jit(function)

    traced = jax.jit(function)

    @partial(jax.jit, static_argnums=1)
    def kernel(given: Any, unread: tuple[Any, ...]) -> tuple[Result, Array]:
        structure, *types = unread
        leaves = [
            leaf if like is None else lax.full_like(like, 0)
            for leaf, like in zip(given, types, strict=True)
        ]
        # XLA aborts on a kernel with an argument that nothing reads, so a spare result reads all.
        firsts = [_first_entry(leaf) for leaf in jax.tree.leaves(given) if leaf.size]
        spare = lax.concatenate(firsts, 0) if firsts else jnp.zeros(1)
        return traced(*jax.tree.unflatten(structure, leaves)), spare

    def call(*arguments: Any) -> Result:
        leaves, structure = jax.tree.flatten(arguments)
        # Each argument costs time to compile, and most functions read half of theirs.
        types = _unread_types(traced.trace(*arguments).jaxpr.jaxpr)
        given = [leaf if like is None else None for leaf, like in zip(leaves, types, strict=True)]
        # XLA would copy a large constant into the kernel, and so leave its argument unread.
        results = kernel(_fence(given, ends_kernel=False), (structure, *types))
        return _fence(results, ends_kernel=True)[0]

    return call


def _unread_types(jaxpr: Any) -> list[Any]:
    """Return the type of each argument that nothing reads, and None for the others."""
    reads = {id(name) for step in jaxpr.eqns for name in step.invars} | set(map(id, jaxpr.outvars))
    return [None if id(name) in reads else name.aval for name in jaxpr.invars]


def _first_entry(array: Array) -> Array:
    corner = lax.slice(array, (0,) * array.ndim, (1,) * array.ndim) if array.ndim else array
    return lax.convert_element_type(lax.reshape(corner, (1,)), "float32")


def _fence(tree: Result, ends_kernel: bool) -> Result:
    """Return `tree`, behind an optimization barrier on a CPU, and mark the call that made it.

    This is a primitive because the device is not known until the program is lowered.
    """
    leaves, structure = jax.tree.flatten(tree)
    return jax.tree.unflatten(structure, _FENCE.bind(*leaves, ends_kernel=ends_kernel))


def _lower_fence(context: Any, *values: Any, ends_kernel: bool) -> Any:
    if not values or tuple(context.platforms or context.module_context.platforms) != ("cpu",):
        return values
    # The last result is the spare one, which JAX cannot have forwarded past the call.
    if ends_kernel and not isinstance(call := values[-1].owner, ir.Block):
        marks: dict[str, Any] = {name: ir.StringAttr.get(text) for name, text in _MARKS.items()}
        call.attributes["mhlo.frontend_attributes"] = ir.DictAttr.get(marks)
    return stablehlo.OptimizationBarrierOp(values).results


def _differentiate_fence(values: Any, tangents: Any, ends_kernel: bool) -> Any:
    # A differentiated call is no kernel, as its spare result does not read the tangents.
    if all(isinstance(tangent, ad.Zero) for tangent in tangents):
        values = _FENCE.bind(*values, ends_kernel=ends_kernel)
    return values, tangents


def _batch_fence(values: Any, axes: Any, ends_kernel: bool) -> Any:
    return _FENCE.bind(*values, ends_kernel=ends_kernel), axes


_FENCE = Primitive("kernel_fence")
_FENCE.multiple_results = True
_FENCE.def_impl(lambda *values, **_: values)
_FENCE.def_abstract_eval(lambda *types, **_: types)
ad.primitive_jvps[_FENCE] = _differentiate_fence
batching.primitive_batchers[_FENCE] = _batch_fence
if _MARKS_WORK:
    # A cached lowering would not see the call.
    mlir.register_lowering(_FENCE, _lower_fence, cacheable=False)


def compile_kernels(function: Callable[..., Any]) -> Any:
    """Return `jax.jit(function)`, for a function that calls kernels of its own.

    It is tuned for the device that is JAX's default now.
    """
    device = jax.default_device.value or jax.default_backend()
    on_cpu = getattr(device, "platform", device) == "cpu"
    return jax.jit(function, compiler_options=_known_options() if on_cpu else None)


def compile_tightly(function: Callable[..., Any]) -> Any:
    """Return `jax.jit(function)`, compiled as one kernel."""
    return compile_kernels(one_kernel(function))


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


def scan_until(
    step: Callable[[Any, Any], tuple[Any, Any]], first: Any, rows: Any, count: Array | None
) -> tuple[Any, Any]:
    """Return `lax.scan` over only the first `count` rows. The last result fills the other rows."""
    if count is None:
        return lax.scan(step, first, rows)
    step, length = jax.jit(step), len(jax.tree.leaves(rows)[0])

    def row_at(index: Array | int) -> Any:
        return jax.tree.map(lambda part: jnp.asarray(part)[index], rows)

    def advance(index: Array, state: tuple[Any, Any]) -> tuple[Any, Any]:
        carry, result = step(state[0], row_at(index))
        put = partial(lax.dynamic_update_index_in_dim, index=index, axis=0)
        return carry, jax.tree.map(put, state[1], result)

    shapes = jax.eval_shape(step, first, row_at(0))[1]
    empty = jax.tree.map(lambda like: jnp.zeros((length, *like.shape), like.dtype), shapes)
    carry, results = lax.fori_loop(0, count, advance, (first, empty))
    return carry, jax.tree.map(partial(held_from, count - 1), results)


def held_from(index: Array, rows: Array) -> Array:
    """Return `rows`, with the one at `index` in place of all later ones."""
    is_later = (np.arange(len(rows)) > index).reshape(-1, *[1] * (rows.ndim - 1))
    return jnp.where(is_later, rows[index], rows)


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
