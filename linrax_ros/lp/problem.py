"""The solver's form of an LP, made from the caller's arrays.

Each constraint row's value is a variable of its own, so that every constraint is a bound:
minimise `cost @ x` subject to `lower <= [x, matrix @ x] <= upper`.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.errors import InputError


class Problem(NamedTuple):
    """An LP with `cost` (n,), `matrix` (m, n), and `lower` and `upper` (n + m,)."""

    cost: Array
    matrix: Array
    lower: Array
    upper: Array


def assemble(c: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, lower: Any, upper: Any) -> Problem:
    """Stack the blocks, in the precision of the costs and constraints."""
    n = check_shapes(c, A_ub, b_ub, A_eq, b_eq, lower, upper)
    given = [array for array in (c, A_ub, b_ub, A_eq, b_eq) if np.size(array) and array is not None]
    dtype = jnp.promote_types(jnp.result_type(float, *given), np.float32)

    def flat(array: Any) -> Array:
        return jnp.asarray(() if array is None else array, dtype).ravel()

    def each(bound: Any) -> Array:
        return jnp.broadcast_to(flat(bound), (n,))

    b_ub, b_eq = flat(b_ub), flat(b_eq)
    return Problem(
        cost=flat(c),
        matrix=jnp.concatenate([flat(A_ub).reshape(-1, n), flat(A_eq).reshape(-1, n)]),
        lower=jnp.concatenate([each(lower), jnp.full(len(b_ub), -np.inf, dtype), b_eq]),
        upper=jnp.concatenate([each(upper), b_ub, b_eq]),
    )


def check_shapes(c: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, lower: Any, upper: Any) -> int:
    """Return the number of variables, or raise an `InputError` that shows the shapes at odds."""
    if np.ndim(c) != 1 or np.size(c) == 0:
        raise InputError(f"c: expected a vector with at least one entry, got shape {np.shape(c)}")
    n = len(c)
    for block, matrix, limits in (("ub", A_ub, b_ub), ("eq", A_eq, b_eq)):
        shape, rows = ((0,) if array is None else np.shape(array) for array in (matrix, limits))
        if shape[:1] == rows == (0,):
            continue
        if matrix is None or limits is None:
            missing, given = "Ab" if matrix is None else "bA"
            raise InputError(f"{missing}_{block}: missing, although {given}_{block} is given")
        if shape[1:] != (n,):
            raise InputError(
                f"A_{block}: expected shape (rows, {n}) to match c {np.shape(c)}, got {shape}"
            )
        if rows != shape[:1]:
            raise InputError(
                f"b_{block}: expected shape {shape[:1]} to match A_{block} {shape}, got {rows}"
            )
    for name, bound in (("lower", lower), ("upper", upper)):
        if np.shape(bound) not in ((), (1,), (n,)):
            raise InputError(
                f"bounds: expected {name} to be a scalar or to match c {np.shape(c)}, "
                f"got shape {np.shape(bound)}"
            )
    return n
