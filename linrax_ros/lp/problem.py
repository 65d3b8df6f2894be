"""The solver's form of an LP, made from the caller's arrays.

Each constraint row's value is a variable of its own, so that every constraint is a bound:
minimise `cost @ x` subject to `lower <= [x, matrix @ x] <= upper`.
"""

from types import ModuleType
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.errors import InputError

# As in HiGHS and SciPy, a bound this far out is no bound.
_INFINITE = 1e20


class Blocks(NamedTuple):
    """The caller's arrays. All but `c` may be None, which for a bound means that there is none."""

    c: Any
    A_ub: Any
    b_ub: Any
    A_eq: Any
    b_eq: Any
    lower: Any
    upper: Any

    @property
    def inequalities(self) -> int:
        return 0 if self.b_ub is None else len(self.b_ub)

    @property
    def rows(self) -> int:
        return self.inequalities + (0 if self.b_eq is None else len(self.b_eq))


class Problem(NamedTuple):
    """An LP with `cost` (n,), `matrix` (m, n), and `lower` and `upper` (n + m,)."""

    cost: Array
    matrix: Array
    lower: Array
    upper: Array


def split_bounds(bounds: Any, unbounded: Any) -> tuple[Any, Any]:
    """Return the lower and the upper bound that the two arguments ask for."""
    if bounds is None and isinstance(unbounded, Array):
        return jnp.where(unbounded, -np.inf, 0.0), None
    if bounds is None:
        return None if unbounded else np.float32(0), None
    try:
        lower, upper = bounds
    except (TypeError, ValueError):
        raise InputError(
            "bounds: expected the pair (lower, upper), each a scalar or one value per variable"
        ) from None
    return lower, upper


def as_numbers(name: str, value: Any) -> Any:
    """Return a real array for an array, a scalar or nested lists, which may hold tracers."""
    if value is None:
        return None
    try:
        try:
            array = value if isinstance(value, Array) else np.asarray(value)
        except jax.errors.TracerArrayConversionError:
            array = jnp.asarray(value)
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected numbers, in rows of equal length") from None
    if array.dtype.kind not in "biu" and not jnp.issubdtype(array.dtype, jnp.floating):
        raise InputError(f"{name}: expected a dense array of real numbers, got {value!r:.60}")
    return array


def check_shapes(blocks: Blocks) -> None:
    """Raise an `InputError` that shows the shapes at odds."""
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


def precision(arrays: Any) -> np.dtype:
    """Return the float type that the arrays with any entries call for; float32 at least."""
    given = [array.dtype for array in arrays if array is not None and array.size]
    available = map(jax.dtypes.canonicalize_dtype, given)
    return jnp.promote_types(jnp.result_type(float, *available), np.float32)


def assemble(blocks: Blocks, dtype: Any, xp: ModuleType = jnp) -> Problem:
    """Stack blocks whose shapes agree, with `xp` as the array library."""
    n = len(blocks.c)
    c, A_ub, b_ub, A_eq, b_eq = (xp.asarray(() if a is None else a, dtype) for a in blocks[:5])
    lower = xp.asarray(-np.inf if blocks.lower is None else blocks.lower, dtype)
    upper = xp.asarray(np.inf if blocks.upper is None else blocks.upper, dtype)
    lower = joined(xp.broadcast_to(lower, (n,)), xp.full(len(b_ub), -np.inf, dtype), b_eq, xp=xp)
    upper = joined(xp.broadcast_to(upper, (n,)), b_ub, b_eq, xp=xp)
    return Problem(
        c,
        joined(A_ub.reshape(len(b_ub), n), A_eq.reshape(len(b_eq), n), xp=xp),
        xp.where((lower <= -_INFINITE) & (lower < upper), -np.inf, lower),
        xp.where((upper >= _INFINITE) & (lower < upper), np.inf, upper),
    )


def joined(*parts: Array, xp: ModuleType = jnp) -> Array:
    """Concatenate by padding. JAX's own way fails if only some parts are in a sharded batch."""
    whole = parts[0]
    for part in filter(len, parts[1:]):
        rest = [(0, 0)] * (part.ndim - 1)
        whole = xp.pad(whole, [(0, len(part)), *rest]) + xp.pad(part, [(len(whole), 0), *rest])
    return whole


def pad(problem: Problem, m: int, n: int, xp: ModuleType = jnp) -> Problem:
    """Grow the problem to m rows and n columns. The new ones are zero, and never take part."""
    rows, columns = problem.matrix.shape

    def widen(bounds: Array) -> Array:
        parts = xp.pad(bounds[:columns], (0, n - columns)), xp.pad(bounds[columns:], (0, m - rows))
        return xp.concatenate(parts)

    return Problem(
        xp.pad(problem.cost, (0, n - columns)),
        xp.pad(problem.matrix, ((0, m - rows), (0, n - columns))),
        widen(problem.lower),
        widen(problem.upper),
    )
