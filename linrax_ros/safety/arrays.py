"""The check that every array from outside passes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from linrax_ros.safety.reasons import Fault, Reason

# Well past any coordinate on Earth, and small enough that squares keep their meaning.
LARGEST = 1e8


def finite_array(
    name: str, values: ArrayLike, shape: tuple[int | None, ...], largest: float = LARGEST
) -> np.ndarray:
    """Return a float array of this shape, where None is any length but 0, or raise a `Fault`."""
    if (
        type(values) is tuple
        and (len(values),) == shape
        and all(is_plain(v, largest) for v in values)
    ):
        return np.array(values)
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise _misshapen(name, shape, f"{values!r:.80}") from None
    if array.size == 0:
        raise Fault(Reason.EMPTY_MESSAGE, f"{name}: is empty")
    if array.ndim != len(shape) or not all(map(_fits, shape, array.shape)):
        raise _misshapen(name, shape, " by ".join(map(str, array.shape)) or f"{values!r}")
    extreme = np.abs(array).max()
    if not math.isfinite(extreme):
        raise Fault(Reason.NOT_FINITE, f"{name}: holds NaN or infinity")
    if extreme > largest:
        raise Fault(Reason.BAD_VALUE, f"{name}: holds a value beyond {largest:g}")
    return array


def is_plain(number: object, largest: float = LARGEST) -> bool:
    """Is it a float that needs no further check? For a few, this is far quicker than NumPy."""
    return type(number) is float and abs(number) <= largest


def _fits(size: int | None, found: int) -> bool:
    return size is None or size == found


def _misshapen(name: str, shape: tuple[int | None, ...], found: str) -> Fault:
    sizes = " by ".join("N" if size is None else str(size) for size in shape)
    wanted = f"{sizes} numbers" if shape else "a number"
    return Fault(Reason.RAGGED_MESSAGE, f"{name}: expected {wanted}, got {found}")
