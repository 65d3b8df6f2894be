"""`linprog`: the caller's arrays in, a solution out."""

from functools import partial
from typing import Any, Literal, get_args

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.errors import InputError
from linrax_ros.lp import derivative
from linrax_ros.lp.arguments import as_numbers, is_sparse, well_shaped
from linrax_ros.lp.batching import batchable_kernel
from linrax_ros.lp.bounds import split_bounds
from linrax_ros.lp.problem import Blocks, assemble, pad, precision
from linrax_ros.lp.reductions import pick, times
from linrax_ros.lp.results import Outcome, Solution, Status
from linrax_ros.lp.simplex import ample_iterations, solve
from linrax_ros.lp.start import Hint, read_hint, starting_point
from linrax_ros.lp.tableau import bordered, quickest_shape
from linrax_ros.lp.varying import varying_alike

PivotRule = Literal["steepest", "bland"]
_PIVOT_RULES = get_args(PivotRule)


def linprog(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    unbounded: Any = False,
    *,
    bounds: Any = None,
    max_iterations: Any = None,
    pivot_rule: PivotRule = "steepest",
    warm_start: Any = None,
) -> tuple[Solution, Outcome]:
    """Minimise `c @ x` subject to `A_ub @ x <= b_ub`, `A_eq @ x == b_eq` and bounds on x.

    This is `scipy.optimize.linprog` by the two-phase simplex method, in the precision of its
    inputs. It composes with `jit`, `vmap`, `scan` and both modes of differentiation.

    Args:
        c: (n,) The cost.
        A_ub, b_ub: (rows, n) and (rows,), or None. An infinite `b_ub` switches its row off.
            A sparse matrix is made dense.
        A_eq, b_eq: (rows, n) and (rows,), or None. Rows may depend on one another.
        unbounded: Without `bounds`, whether x is free rather than at least zero.
        bounds: `Bounds(lower, upper)`, each a scalar or (n,), where an infinity or None is no
            bound. A plain pair means the same. SciPy's list of pairs is taken too, except for two
            variables, where it is read as that pair, with a warning.
        max_iterations: The default is 1000 + 20 (rows + n), with 500 for 20 under `bland`.
        pivot_rule: `steepest` edge, which turns to Bland's rule while it stalls, or `bland` alone.
        warm_start: The `Solution` of an LP with the same shapes, or just its `basis`.

    Raises:
        InputError: A shape or a type is wrong. Faults in the values give a status instead.
    """
    if pivot_rule not in _PIVOT_RULES:
        raise InputError(f"pivot_rule: expected {' or '.join(_PIVOT_RULES)}, got {pivot_rule!r}")
    variables = np.size(c if _is_ready(c) else as_numbers("c", c))
    blocks = Blocks(c, A_ub, b_ub, A_eq, b_eq, *split_bounds(bounds, unbounded, variables))
    if not all(map(_is_ready, blocks)):
        blocks = _converted(blocks)
    if not isinstance(warm_start, Solution):
        warm_start = as_numbers("warm_start", warm_start)
    return _checked_solve(blocks, _whole_number(max_iterations), warm_start, pivot_rule == "bland")


def _is_ready(value: Any) -> bool:
    arrays = (Array, np.ndarray, np.generic)
    return value is None or (isinstance(value, arrays) and value.dtype.kind == "f")


def _converted(blocks: Blocks) -> Blocks:
    """Turn lists, scalars and integers into arrays of the float arrays' precision."""
    blocks = Blocks(*(value.todense() if is_sparse(value) else value for value in blocks))
    dtype = precision(filter(_is_ready, blocks[:5]))
    return Blocks(
        *(
            value if _is_ready(value) else as_numbers(name, value).astype(dtype)
            for name, value in blocks._asdict().items()
        )
    )


def _whole_number(limit: Any) -> Any:
    if limit is None or (isinstance(limit, Array) and limit.shape == ()):
        return limit
    if not isinstance(limit, int | np.integer) or limit < 0:
        raise InputError(f"max_iterations: expected a whole number from 0 up, got {limit!r}")
    return np.int32(min(limit, np.iinfo(np.int32).max))


@partial(jax.jit, static_argnums=3)
def _checked_solve(blocks: Blocks, limit: Any, warm_start: Any, bland: bool) -> Any:
    blocks = well_shaped(blocks)
    # XLA aborts on a kernel that is handed an array it never reads.
    blocks = jax.tree.map(lambda array: array if array.size else None, blocks)
    hint = read_hint(warm_start, blocks.rows, len(blocks.c))
    return _optimum(*varying_alike((blocks, limit, hint)), bland)


@partial(jax.custom_jvp, nondiff_argnums=(3,))
def _optimum(blocks: Blocks, limit: Any, hint: Hint | None, bland: bool) -> Any:
    return batchable_kernel(partial(_solution, bland=bland))(blocks, limit, hint)


@_optimum.defjvp
def _optimum_jvp(bland: bool, primals: Any, tangents: Any) -> Any:
    blocks, limit, hint = primals
    solution, outcome = _optimum(blocks, limit, hint, bland)
    problem, change = jax.jvp(partial(assemble, dtype=solution.x.dtype), (blocks,), tangents[:1])
    return (solution, outcome), derivative.tangents(problem, change, solution, outcome)


def _solution(
    blocks: Blocks, limit: Any, hint: Hint | None, bland: bool
) -> tuple[Solution, Outcome]:
    problem = assemble(blocks, precision(blocks[:5]))
    m, n = problem.matrix.shape
    rows, columns = quickest_shape(m, n)
    problem, spare = pad(problem, rows, columns), columns - n
    if hint is not None and spare:
        x, reduced = (None if a is None else jnp.pad(a, (0, spare)) for a in hint[1:])
        hint = Hint(jnp.where(hint.basis < n, hint.basis, hint.basis + spare), x, reduced)
    limit = jnp.int32(ample_iterations(m, n, bland) if limit is None else limit)
    vertex, outcome = solve(problem, starting_point(problem, hint), limit, bland)

    # The added rows and columns never pivot, so they are still where they began.
    x, basis, nonbasis = vertex.values[:n], vertex.names[columns : columns + m], vertex.names[:n]
    fun = times(jnp.where(jnp.isfinite(problem.cost), problem.cost, 0), vertex.values[:columns])
    marginals = jnp.where(outcome.bounded, vertex.marginals, 0)
    prices = pick(marginals, nonbasis)
    tableau = bordered(vertex.rates[:m, :n], pick(vertex.values, basis), prices, fun)
    marginals = jnp.concatenate([marginals[:n], marginals[columns : columns + m]])
    primal_ray = jnp.where(outcome.bounded, 0, vertex.marginals[:n])
    dual_ray = jnp.where(outcome.status == Status.INFEASIBLE, -marginals[n:], 0)
    if spare:
        basis, nonbasis = (jnp.where(a < n, a, a - spare) for a in (basis, nonbasis))
    rays = jnp.concatenate([primal_ray, dual_ray])
    return Solution(
        x, fun, tableau, basis, nonbasis, marginals, vertex.iterations, blocks.inequalities, rays
    ), outcome
