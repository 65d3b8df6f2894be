"""Process-wide JAX set-up, for the command and the nodes. The library itself never calls it."""

import os

import jax

from linrax_ros.errors import InputError

DEVICES = ("auto", "cpu", "gpu")


def prepare_process() -> None:
    """Select float64, and leave the GPU's memory to the robot's other programs."""
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    jax.config.update("jax_enable_x64", True)
    # Recording where each operation was traced is a good part of the start-up time.
    jax.config.update("jax_traceback_in_locations_limit", 0)
    # A queue would make a fallback command wait behind the very search that overran.
    jax.config.update("jax_cpu_enable_async_dispatch", False)


def find_device(choice: str) -> jax.Device:
    """Return the device for `auto`, `cpu` or `gpu`; `auto` takes a GPU where JAX sees one."""
    if choice not in DEVICES:
        raise InputError(f"device: expected one of {', '.join(DEVICES)}, got {choice!r}")
    if choice != "cpu":
        try:
            return jax.devices("gpu")[0]
        except RuntimeError as error:
            if choice == "gpu":
                raise InputError(
                    "device: 'gpu' was asked for, but JAX sees none. "
                    "Install JAX's CUDA build, or set device to 'auto' or 'cpu'."
                ) from error
    return jax.devices("cpu")[0]
