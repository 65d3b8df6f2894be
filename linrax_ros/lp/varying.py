"""Lets the solver run under `jax.shard_map`, where a type says if a value differs by device."""

from typing import TypeVar

import jax
from jax import Array, lax

Tree = TypeVar("Tree")


def varying_alike(tree: Tree, *others: Array) -> Tree:
    """Mark each leaf as differing wherever any leaf or other array does, as a loop's state must."""

    def axes(array: Array) -> frozenset[str]:
        return jax.typeof(array).manual_axis_type.varying

    every = frozenset().union(*map(axes, jax.tree.leaves((tree, others))))
    if not every:
        return tree
    return jax.tree.map(lambda leaf: lax.pcast(leaf, tuple(every - axes(leaf)), to="varying"), tree)
