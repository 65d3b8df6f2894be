"""How the solve runs on each kind of device, alone and in a batch."""

from functools import cache, partial
from typing import Any

import jax
from jax import lax
from jax.custom_batching import custom_vmap

from linrax_ros.kernels import as_one_kernel
from linrax_ros.lp.simplex import solve


@cache
def solver(bland: bool) -> Any:
    """Return `solve(problem, start, limit)`, as one CPU kernel and with a rule for `vmap`."""
    plain = partial(solve, bland=bland)
    return _batchable(partial(as_one_kernel, plain), plain)


def _batchable(alone: Any, plain: Any) -> Any:
    function = custom_vmap(alone)

    @function.def_vmap
    def batch(size: int, batched: Any, *arguments: Any) -> Any:
        flags = jax.tree.leaves(batched)
        leaves, structure = jax.tree.flatten(arguments)

        def member(mapped: list[Any]) -> Any:
            own = iter(mapped)
            merged = [next(own) if flag else leaf for flag, leaf in zip(flags, leaves, strict=True)]
            return function(*structure.unflatten(merged))

        mapped = [leaf for flag, leaf in zip(flags, leaves, strict=True) if flag]
        result = lax.map(member, mapped)
        return result, jax.tree.map(lambda _: True, result)

    return function
