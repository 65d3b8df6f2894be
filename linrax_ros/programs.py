"""Compiled programs with NumPy arrays in and out, kept on disk from one start to the next."""

import gc
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.experimental import serialize_executable

from linrax_ros import program_cache
from linrax_ros.kernels import compile_kernels
from linrax_ros.runtime import in_float64


def compile_on(
    device: jax.Device,
    function: Callable[..., Any],
    *example: Any,
    key: str | None = None,
    meanwhile: Callable[[], object] = lambda: None,
) -> Callable[..., Any]:
    """Compile for the example's shapes, and run once. The result can never compile again.

    All arguments travel as one float64 array, and so do the results, since handing over an array
    costs more than most of these functions do. With a `key`, which must name the function and all
    that it closes over, the program is kept on disk. `meanwhile` is called once, on another
    thread while XLA loads or compiles, as that leaves the interpreter free.
    """
    with in_float64(), jax.default_device(device), ThreadPoolExecutor(1, "compiler") as other:
        side_work = cache(partial(other.submit, meanwhile))
        arguments = _Packing(example)
        entry = key and program_cache.entry_for(device, key, arguments.describe())
        flat_example = np.concatenate(jax.tree.leaves(example), axis=None, dtype=float)
        found = None
        if entry and (content := program_cache.read(entry)):
            side_work()
            found = _load(device, content, flat_example)
        program, results = found or _compile(function, arguments, side_work)
        if entry and not found:
            with suppress(Exception):  # Not every backend can save a program.
                content = pickle.dumps((serialize_executable.serialize(program), results))
                # One that came out of JAX's own cache is saved without its machine code.
                may_be_hollow = jax.config.values["jax_compilation_cache_dir"]
                if not may_be_hollow or _load(device, content, flat_example):
                    program_cache.write(entry, content)
    side_work().result()

    def run(*given: Any) -> Any:
        flat = np.concatenate(jax.tree.leaves(given), axis=None, dtype=float)
        with in_float64():
            return results.unpack(np.asarray(program(flat)))

    run(*example)
    return run


def _compile(
    function: Callable[..., Any], arguments: "_Packing", when_traced: Callable[[], object]
) -> tuple[Any, "_Packing"]:
    results = []

    def packed(flat: Array) -> Array:
        result = function(*arguments.unpack(flat))
        results.append(_Packing(result))
        return jnp.concatenate([jnp.ravel(leaf).astype(float) for leaf in jax.tree.leaves(result)])

    with _without_collections():
        lowered = compile_kernels(packed).lower(np.zeros(arguments.size))
    when_traced()
    return lowered.compile(), results[0]


@contextmanager
def _without_collections() -> Iterator[None]:
    """Tracing makes many objects and little garbage, so looking for that is time lost."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _load(device: jax.Device, content: bytes, example: np.ndarray) -> tuple[Any, "_Packing"] | None:
    try:
        saved, results = pickle.loads(content)
        where: dict[str, Any] = {"backend": device.client, "execution_devices": [device]}
        program = serialize_executable.deserialize_and_load(*saved, **where)
        program(example).block_until_ready()
        return program, results
    except Exception:  # Whatever is wrong with it, compiling afresh cures it.
        return None


class _Packing:
    """Where each leaf of a pytree lies in one flat array."""

    def __init__(self, example: Any) -> None:
        leaves, self._structure = jax.tree.flatten(example)
        self._places, self.size = [], 0
        for leaf in leaves:
            span = slice(self.size, self.size + np.size(leaf))
            self._places.append((span, np.shape(leaf), jnp.result_type(leaf)))
            self.size = span.stop

    def describe(self) -> str:
        return f"{self._structure} {self._places}"

    def unpack(self, flat: Any) -> Any:
        leaves = [
            flat[span].reshape(shape).astype(kind, copy=False) for span, shape, kind in self._places
        ]
        return jax.tree.unflatten(self._structure, leaves)
