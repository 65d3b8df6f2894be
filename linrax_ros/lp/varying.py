"""Lets the solver run under `jax.shard_map`, where a type says if a value differs by device."""

from typing import TypeVar

import jax
from jax import Array, lax

Tree = TypeVar("Tree")


def varying_alike(tree: Tree, *others: Array) -> Tree:
    """Mark each leaf as differing wherever any leaf or other array does, as a loop's state must."""
    every = frozenset().union(*map(_axes, jax.tree.leaves((tree, others))))
    if not every:
        return tree
    return jax.tree.map(lambda leaf: _vary(leaf, tuple(every - _axes(leaf))), tree)


def _axes(array: Array) -> frozenset[str]:
    kind = jax.typeof(array)
    return kind.manual_axis_type.varying if hasattr(kind, "manual_axis_type") else kind.vma


def _vary(array: Array, axes: tuple[str, ...]) -> Array:
    if hasattr(lax, "pcast"):
        return lax.pcast(array, axes, to="varying")
    return lax.pvary(array, axes)  # type: ignore[attr-defined]  # JAX 0.6 has it
