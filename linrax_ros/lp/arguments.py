"""The caller's arrays: made dense and flat, and checked for shape."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.errors import InputError
from linrax_ros.lp.problem import Blocks


def is_sparse(value: Any) -> bool:
    """Is it one of SciPy's sparse arrays, or of JAX's?"""
    return hasattr(value, "todense")


def as_numbers(name: str, value: Any) -> Any:
    """Return a dense real array for an array, a scalar or nested lists, which may hold tracers."""
    if value is None:
        return None
    if is_sparse(value):
        value = value.todense()
    try:
        try:
            array = value if isinstance(value, Array) else np.asarray(value)
        except jax.errors.TracerArrayConversionError:
            array = jnp.asarray(value)
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected numbers, in rows of equal length") from None
    if array.dtype.kind not in "biu" and not jnp.issubdtype(array.dtype, jnp.floating):
        raise InputError(f"{name}: expected an array of real numbers, got {value!r:.60}")
    return array


def well_shaped(blocks: Blocks) -> Blocks:
    """Return the blocks with each single row or column as a vector, as SciPy takes them.

    Raises:
        InputError: The shapes are at odds. The message shows them.
    """
    flattened = {
        name: array.reshape(-1)
        for name, array in blocks._asdict().items()
        if array is not None and not name.startswith("A_") and _is_vector(name, np.shape(array))
    }
    blocks = blocks._replace(**flattened)
    _check_shapes(blocks)
    return blocks


def _is_vector(name: str, shape: tuple[int, ...]) -> bool:
    """A scalar counts too, except as a bound, where it stands for every variable."""
    return 1 in shape if len(shape) == 2 else not shape and name not in ("lower", "upper")


def _check_shapes(blocks: Blocks) -> None:
    c = np.shape(blocks.c)
    if len(c) != 1 or c == (0,):
        raise InputError(f"c: expected a vector with at least one entry, got shape {c}")
    for kind, matrix, limits in (("ub", *blocks[1:3]), ("eq", *blocks[3:5])):
        shape, rows = ((0,) if array is None else array.shape for array in (matrix, limits))
        if rows == (0,) and shape[:1] == (0,):
            continue
        if matrix is None:
            raise InputError(f"A_{kind}: missing, although b_{kind} is given")
        if limits is None:
            raise InputError(f"b_{kind}: missing, although A_{kind} is given")
        if shape[1:] != c:
            raise InputError(f"A_{kind}: expected shape (rows, {c[0]}) to match c {c}, got {shape}")
        if rows != shape[:1]:
            raise InputError(
                f"b_{kind}: expected shape {shape[:1]} to match A_{kind} {shape}, got {rows}"
            )
    for name, bound in (("lower", blocks.lower), ("upper", blocks.upper)):
        if np.shape(bound) not in ((), c):
            raise InputError(
                f"bounds: expected {name} to be a scalar or to match c {c}, got {bound.shape}"
            )
