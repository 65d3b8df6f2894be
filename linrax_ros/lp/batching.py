"""How a solve runs under `vmap` on each kind of device."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
from jax import lax
from jax.custom_batching import custom_vmap

from linrax_ros.kernels import as_one_kernel


def as_batchable_kernel(function: Callable[..., Any], *arguments: Any) -> Any:
    """Return `function(*arguments)`, compiled as one CPU kernel.

    Under `vmap` a CPU takes the members in turn: each then stays in the cache, and stops when it
    is done. A GPU, or a batch spread over several devices, takes them in lockstep.
    """

    @custom_vmap
    def kernel(*arguments: Any) -> Any:
        return as_one_kernel(function, *arguments)

    @kernel.def_vmap
    def batch(size: int, batched: Any, *arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(arguments)
        mapped = {i: leaves[i] for i, flag in enumerate(jax.tree.leaves(batched)) if flag}

        def member(solve: Callable[..., Any], own: dict[int, Any]) -> Any:
            return solve(*structure.unflatten(own.get(i, leaf) for i, leaf in enumerate(leaves)))

        in_turn = partial(lax.map, partial(member, kernel))
        in_lockstep = jax.vmap(partial(member, function))
        if any(map(_is_spread, leaves)):
            result = in_lockstep(mapped)
        else:
            result = lax.platform_dependent(mapped, cpu=in_turn, default=in_lockstep)
        return result, jax.tree.map(lambda _: True, result)

    return kernel(*arguments)


def _is_spread(array: Any) -> bool:
    mesh = jax.typeof(array).sharding.mesh
    return any(size > 1 and name not in mesh.manual_axes for name, size in mesh.shape.items())
