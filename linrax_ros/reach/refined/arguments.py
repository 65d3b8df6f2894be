"""Checks on arrays that may be traced. Shapes are always checked, values where they are known."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from linrax_ros.errors import InputError

Bounds = tuple[ArrayLike, ArrayLike]


class Box(NamedTuple):
    """All values from `lower` to `upper`, entry by entry."""

    lower: Array
    upper: Array


def require(condition: Any, message: str) -> None:
    """Raise `InputError` if the condition is known to be false anywhere."""
    if not isinstance(condition, jax.core.Tracer) and not np.all(condition):
        raise InputError(message)


def checked_array(name: str, values: Any, *shape: int | None) -> Any:
    """Return finite floats of this shape, in which None stands for any size."""
    traced = any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values))
    try:
        array = (jnp if traced else np).asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected an array of numbers, got {values!r:.80}") from None
    fits = array.ndim == len(shape) and all(
        size in (None, found) for size, found in zip(shape, array.shape, strict=True)
    )
    if not fits:
        wanted = ", ".join("any" if size is None else str(size) for size in shape)
        raise InputError(f"{name}: expected shape ({wanted}), got {array.shape}")
    require(abs(array) < np.inf, f"{name}: holds NaN or infinity")
    return array


def checked_box(name: str, bounds: Bounds, size: int | None) -> Box:
    """Return a pair of finite vectors, the first nowhere above the second."""
    if not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise InputError(f"{name}: expected a pair (lower, upper), got {bounds!r:.80}")
    lower = checked_array(name, bounds[0], size)
    upper = checked_array(name, bounds[1], len(lower))
    require(lower <= upper, f"{name}: a lower bound exceeds its upper bound")
    return Box(lower, upper)
