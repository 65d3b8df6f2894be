"""JAX's precision and devices. Only the command and the nodes change its global options."""

import os
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from importlib import import_module
from typing import TypeVar

import jax
import jax.numpy as jnp

from linrax_ros.errors import InputError

DEVICES = ("auto", "cpu", "gpu")
Built = TypeVar("Built")


def in_float64(enabled: bool = True) -> AbstractContextManager[object]:
    """Switch float64 on, or off, for a block. Older releases of JAX keep that switch elsewhere."""
    home = jax if hasattr(jax, "enable_x64") else import_module("jax.experimental")
    return home.enable_x64(enabled)


def prepare_process() -> None:
    """Select float64, and leave the GPU's memory to the robot's other programs."""
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    jax.config.update("jax_enable_x64", True)
    # Recording where each operation was traced is a good part of the start-up time.
    jax.config.update("jax_traceback_in_locations_limit", 0)
    # A queue would make a fallback command wait behind the very search that overran.
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    # Only the programs that are compiled for a GPU go there; stray small operations must not.
    jax.config.update("jax_default_device", "cpu")


def find_device(choice: str) -> jax.Device:
    """Return the device for `auto`, `cpu` or `gpu`; `auto` takes a GPU on which JAX can compute."""
    if choice not in DEVICES:
        raise InputError(f"device: expected one of {', '.join(DEVICES)}, got {choice!r}")
    gpu = None if choice == "cpu" else _gpu()
    if choice == "gpu" and gpu is None:
        raise InputError(
            "device: 'gpu' was asked for, but JAX sees none. "
            "Install JAX's CUDA build, or set device to 'auto' or 'cpu'."
        )
    if gpu is not None and (failure := _failure_on(gpu)):
        if choice == "gpu":
            raise InputError(f"device: 'gpu' was asked for, but {failure}")
        warnings.warn(f"device: using the CPU, as {failure}", stacklevel=2)
        gpu = None
    return gpu or jax.devices("cpu")[0]


def build_in_time(
    devices: tuple[jax.Device, jax.Device],
    build: Callable[[jax.Device], Built],
    cycle_seconds: Callable[[Built], float],
    period: float,
) -> tuple[Built, str]:
    """Build for the first device, or else for the second. Return the result, and why if it moved.

    The first must run a cycle within the period. Small kernels often run slower on a GPU.
    """
    first, second = devices
    if first == second:
        return build(first), ""
    try:
        built = build(first)
        seconds = cycle_seconds(built)
        if seconds <= period:
            return built, ""
        cause = f"a cycle took {1e3 * seconds:.1f} ms, and the period is {1e3 * period:g} ms"
    except InputError:
        raise
    except Exception as error:  # A driver may fail in any way.
        cause = f"a cycle failed: {_first_line(error)}"
    return build(second), f"device: using {second}, as on {first} {cause}"


def _gpu() -> jax.Device | None:
    try:
        return jax.devices("gpu")[0]
    except RuntimeError:
        return None


@cache
def _failure_on(device: jax.Device) -> str:
    """On a Jetson, JAX's stock CUDA build lists the GPU but has no kernels for it."""
    try:
        with jax.default_device(device):
            jnp.sin(jnp.ones(2)).block_until_ready()
    except Exception as error:
        return f"JAX cannot compute on {device}: {_first_line(error)}"
    return ""


def _first_line(error: Exception) -> str:
    return f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
