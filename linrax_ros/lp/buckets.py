"""`solve_lp`: LPs whose sizes are not known beforehand, solved by a few compiled programs."""

from functools import lru_cache
from typing import Any

import jax
import numpy as np

from linrax_ros.errors import InputError
from linrax_ros.kernels import one_kernel
from linrax_ros.lp.answer import Answer
from linrax_ros.lp.arguments import as_numbers, is_sparse, well_shaped
from linrax_ros.lp.bounds import split_bounds
from linrax_ros.lp.problem import Blocks, Problem, assemble, pad
from linrax_ros.lp.results import Status
from linrax_ros.lp.simplex import ample_iterations, solve
from linrax_ros.lp.start import starting_point
from linrax_ros.runtime import in_float64

# Coarse where padding costs less than compiling, and finer where it does not.
_BUCKETS = (32, 128, 256, 512, 768, 1024, 1536, 2048)
_MOST_ENTRIES = 2_000_000
_KEPT_PROGRAMS = 12


def solve_lp(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    unbounded: bool = False,
    *,
    bounds: Any = None,
) -> Answer:
    """Solve an LP as `linprog` does, in float64, outside any JAX transformation.

    The shapes are padded into buckets, so a new size rarely compiles. Without an optimum the
    answer's arrays, other than its rays, are empty and its `fun` is NaN. As in SciPy, a NaN among
    the bounds is no bound.

    Raises:
        InputError: A shape is wrong, another value is NaN, or the problem is past the size limit.
    """
    c = _dense("c", c)
    sides = split_bounds(bounds, unbounded, np.size(c))
    blocks = checked_blocks(Blocks(c, A_ub, b_ub, A_eq, b_eq, *sides))
    m, n = blocks.rows, len(blocks.c)
    rows, columns = (next(size for size in _BUCKETS if size >= need) for need in (m, n))
    problem = pad(assemble(blocks, np.float64, np), rows, columns, np)
    with in_float64():
        result = _program(rows, columns)(problem, np.int32(ample_iterations(m, n, bland=False)))
    values, marginals, iterations, code = jax.device_get(result)
    status, nothing, x = Status(int(code)), np.empty(0), values[:n].copy()
    if status != Status.OPTIMAL:
        failure = Answer(status, nothing, np.nan, nothing, nothing, nothing, int(iterations))

        if status == Status.UNBOUNDED:
            return failure._replace(primal_ray=_normalised(marginals[:n]), ray_origin=x)
        if status == Status.INFEASIBLE:
            return failure._replace(dual_ray=_normalised(-marginals[columns : columns + m]))
        return failure
    duals_ub, duals_eq = np.split(marginals[columns : columns + m].copy(), [blocks.inequalities])
    fun = float(problem.cost[:n] @ x)
    return Answer(status, x, fun, duals_ub, duals_eq, marginals[:n].copy(), int(iterations))


def checked_blocks(given: Blocks) -> Blocks:
    """Return the arrays that `solve_lp` would solve, or raise the `InputError` that it would."""
    blocks = well_shaped(Blocks(*map(_dense, Blocks._fields, given)))
    check_size(blocks.rows, len(blocks.c))
    for name, array in zip(Blocks._fields[:5], blocks, strict=False):
        check_values(name, array)
    lower, upper = (
        None if side is None else np.where(np.isnan(side), infinity, side)
        for side, infinity in ((blocks.lower, -np.inf), (blocks.upper, np.inf))
    )
    return blocks._replace(lower=lower, upper=upper)


def check_size(rows: int, columns: int) -> None:
    """Raise an `InputError` that states the limit, if `solve_lp` would not take this size."""
    if max(rows, columns) > _BUCKETS[-1] or rows * columns > _MOST_ENTRIES:
        raise InputError(
            f"the problem is too large, with {rows} constraints on {columns} variables: "
            f"the limit is {_BUCKETS[-1]} of each and {_MOST_ENTRIES} matrix entries"
        )


def check_values(name: str, array: np.ndarray | None) -> None:
    """Raise an `InputError` at the first NaN, or infinity among costs or coefficients."""
    if array is None:
        return
    coefficients = name == "c" or name.lower().startswith("a_")
    faults = np.argwhere(~np.isfinite(array) if coefficients else np.isnan(array))
    if len(faults):
        place = "".join(f"[{index}]" for index in faults[0])
        expected = "a finite number" if coefficients else "a number or an infinity"
        raise InputError(f"{name}{place}: expected {expected}, got {array[tuple(faults[0])]}")


def _normalised(ray: np.ndarray) -> np.ndarray:
    # Adding zero turns -0.0 into 0.0.
    return ray / (abs(ray).max(initial=0) or 1) + 0.0


def _dense(name: str, value: Any) -> Any:
    # A sparse matrix that is past the limit might not fit in memory once dense.
    if is_sparse(value):
        check_size(*(1, *value.shape)[-2:])
    return as_numbers(name, value)


@lru_cache(maxsize=_KEPT_PROGRAMS)
def _program(rows: int, columns: int) -> Any:
    """Return a function of its own for each bucket, so that its code is freed along with it."""

    def run(problem: Problem, limit: jax.Array) -> tuple[jax.Array, ...]:
        vertex, outcome = solve(problem, starting_point(problem, None), limit, bland=False)
        return vertex.values, vertex.marginals, vertex.iterations, outcome.status

    return jax.jit(one_kernel(run))
