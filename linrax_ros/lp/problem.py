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
    if (m, n) == (rows, columns):
        return problem

    def widen(bounds: Array) -> Array:
        parts = xp.pad(bounds[:columns], (0, n - columns)), xp.pad(bounds[columns:], (0, m - rows))
        return xp.concatenate(parts)

    return Problem(
        xp.pad(problem.cost, (0, n - columns)),
        xp.pad(problem.matrix, ((0, m - rows), (0, n - columns))),
        widen(problem.lower),
        widen(problem.upper),
    )
