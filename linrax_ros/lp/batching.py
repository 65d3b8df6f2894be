"""How a solve runs under `vmap` on each kind of device."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
from jax import lax
from jax.custom_batching import custom_vmap
from jax.sharding import AxisType, PartitionSpec

from linrax_ros.kernels import one_kernel

Function = Callable[..., Any]


def batchable_kernel(function: Function) -> Function:
    """Return the function, compiled as one CPU kernel.

    Under `vmap` a CPU takes the members in turn: each then stays in the cache, and stops when it
    is done. A GPU, or devices over which XLA spreads the batch, takes them in lockstep.
    """
    traced_once = jax.jit(function, inline=True)
    return _kernel(traced_once, traced_once)


def _kernel(in_turn: Function, in_lockstep: Function) -> Function:
    @custom_vmap
    def kernel(*arguments: Any) -> Any:
        if _may_be_partitioned() or any(leaf.size == 0 for leaf in jax.tree.leaves(arguments)):
            return in_lockstep(*arguments)
        on_cpu = one_kernel(in_turn)
        if in_turn is in_lockstep:
            return on_cpu(*arguments)
        return lax.platform_dependent(*arguments, cpu=on_cpu, default=in_lockstep)

    @kernel.def_vmap
    def batch(size: int, batched: Any, *arguments: Any) -> Any:
        axes = jax.tree.map(lambda flag: 0 if flag else None, tuple(batched))
        mapped = _kernel(partial(_one_by_one, in_turn, batched), jax.vmap(in_lockstep, axes))
        result = _shard_by_shard(mapped, batched, arguments)(*arguments)
        return result, jax.tree.map(lambda _: True, result)

    return kernel


def _shard_by_shard(mapped: Function, batched: Any, arguments: Any) -> Function:
    """Give each device its own part of a batch whose type says how it is sharded."""
    for flag, leaf in zip(jax.tree.leaves(batched), jax.tree.leaves(arguments), strict=True):
        sharding = jax.typeof(leaf).sharding
        if flag and sharding.spec[0] is not None:
            part, whole = PartitionSpec(sharding.spec[0]), PartitionSpec()
            specs = jax.tree.map({True: part, False: whole}.get, tuple(batched))
            return jax.shard_map(
                mapped, mesh=sharding.mesh, in_specs=specs, out_specs=part, check_vma=False
            )
    return mapped


def _one_by_one(function: Function, batched: Any, *arguments: Any) -> Any:
    leaves, structure = jax.tree.flatten(arguments)

    def member(own: dict[int, Any]) -> Any:
        merged = [own.get(i, leaf) for i, leaf in enumerate(leaves)]
        return function(*jax.tree.unflatten(structure, merged))

    return lax.map(member, {i: leaves[i] for i, on in enumerate(jax.tree.leaves(batched)) if on})


def _may_be_partitioned() -> bool:
    """XLA may spread any array over several CPU devices, and a kernel cannot talk between them."""
    several = jax.default_backend() == "cpu" and jax.device_count() > 1
    kinds = set(jax.sharding.get_abstract_mesh().axis_types or ())
    return several and kinds != {AxisType.Manual}
