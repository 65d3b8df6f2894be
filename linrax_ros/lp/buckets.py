"""`solve_lp`: LPs whose sizes are not known beforehand, solved by a few compiled programs."""

from functools import lru_cache
from typing import Any, NamedTuple

import jax
import numpy as np

from linrax_ros.errors import InputError
from linrax_ros.kernels import one_kernel
from linrax_ros.lp.problem import (
    Blocks,
    Problem,
    as_numbers,
    assemble,
    check_shapes,
    pad,
    split_bounds,
)
from linrax_ros.lp.results import Status
from linrax_ros.lp.simplex import ample_iterations, solve
from linrax_ros.lp.start import starting_point
from linrax_ros.runtime import in_float64

# Coarse where padding costs less than compiling, and finer where it does not.
_BUCKETS = (32, 128, 256, 512, 768, 1024, 1536, 2048)
_MOST_ENTRIES = 2_000_000
_KEPT_PROGRAMS = 12


class Answer(NamedTuple):
    """What `solve_lp` found. The fields mean what they do in `Solution`, and are NumPy's."""

    status: Status
    x: np.ndarray
    fun: float
    duals_ub: np.ndarray
    duals_eq: np.ndarray
    reduced_costs: np.ndarray
    iterations: int

    @property
    def success(self) -> bool:
        return self.status == Status.OPTIMAL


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
    answer's arrays are empty and its `fun` is NaN.

    Raises:
        InputError: A shape is wrong, a value is NaN, or the problem is past the size limit.
    """
    given = (c, A_ub, b_ub, A_eq, b_eq, *split_bounds(bounds, unbounded))
    blocks = Blocks(*map(as_numbers, Blocks._fields, given))
    check_blocks(blocks)
    m, n = blocks.rows, len(blocks.c)
    rows, columns = (next(size for size in _BUCKETS if size >= need) for need in (m, n))
    problem = pad(assemble(blocks, np.float64, np), rows, columns, np)
    with in_float64():
        result = _program(rows, columns)(problem, np.int32(ample_iterations(m, n, bland=False)))
    values, marginals, iterations, code = jax.device_get(result)
    status, nothing = Status(int(code)), np.empty(0)
    if status != Status.OPTIMAL:
        return Answer(status, nothing, np.nan, nothing, nothing, nothing, int(iterations))
    x = values[:n].copy()
    duals_ub, duals_eq = np.split(marginals[columns : columns + m].copy(), [blocks.inequalities])
    fun = float(problem.cost[:n] @ x)
    return Answer(status, x, fun, duals_ub, duals_eq, marginals[:n].copy(), int(iterations))


def check_blocks(blocks: Blocks) -> None:
    """Raise an `InputError` for anything that `solve_lp` would refuse."""
    check_shapes(blocks)
    check_size(blocks.rows, len(blocks.c))
    for name, array in blocks._asdict().items():
        check_values(name, array)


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


@lru_cache(maxsize=_KEPT_PROGRAMS)
def _program(rows: int, columns: int) -> Any:
    """Return a function of its own for each bucket, so that its code is freed along with it."""

    def run(problem: Problem, limit: jax.Array) -> tuple[jax.Array, ...]:
        vertex, outcome = solve(problem, starting_point(problem, None), limit, bland=False)
        return vertex.values, vertex.marginals, vertex.iterations, outcome.status

    return jax.jit(one_kernel(run))
