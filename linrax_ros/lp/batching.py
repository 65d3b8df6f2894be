"""How a solve runs under `vmap` on each kind of device."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
from jax import lax
from jax.custom_batching import custom_vmap

from linrax_ros.kernels import as_one_kernel

Function = Callable[..., Any]


def batchable_kernel(function: Function) -> Function:
    """Return the function, compiled as one CPU kernel. It must read all of its arguments.

    Under `vmap` a CPU takes the members in turn: each then stays in the cache, and stops when it
    is done. A GPU, or a batch spread over several devices, takes them in lockstep.
    """
    traced_once = jax.jit(function, inline=True)
    return _kernel(traced_once, traced_once)


def _kernel(in_turn: Function, in_lockstep: Function) -> Function:
    @custom_vmap
    def kernel(*arguments: Any) -> Any:
        if in_turn is in_lockstep:
            return as_one_kernel(in_turn, *arguments)
        if any(leaf.size == 0 or _is_spread(leaf) for leaf in jax.tree.leaves(arguments)):
            return in_lockstep(*arguments)
        on_cpu = partial(as_one_kernel, in_turn)
        return lax.platform_dependent(*arguments, cpu=on_cpu, default=in_lockstep)

    @kernel.def_vmap
    def batch(size: int, batched: Any, *arguments: Any) -> Any:
        axes = jax.tree.map(lambda flag: 0 if flag else None, tuple(batched))
        mapped = _kernel(partial(_one_by_one, in_turn, batched), jax.vmap(in_lockstep, axes))
        result = mapped(*arguments)
        return result, jax.tree.map(lambda _: True, result)

    return kernel


def _one_by_one(function: Function, batched: Any, *arguments: Any) -> Any:
    leaves, structure = jax.tree.flatten(arguments)

    def member(own: dict[int, Any]) -> Any:
        return function(*structure.unflatten(own.get(i, leaf) for i, leaf in enumerate(leaves)))

    return lax.map(member, {i: leaves[i] for i, on in enumerate(jax.tree.leaves(batched)) if on})


def _is_spread(array: Any) -> bool:
    mesh = jax.typeof(array).sharding.mesh
    return any(size > 1 and name not in mesh.manual_axes for name, size in mesh.shape.items())
