"""`linprog`: the caller's arrays in, a solution out."""

from functools import partial
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.lp.derivative import held_at_upper, optimum
from linrax_ros.lp.problem import Problem, assemble
from linrax_ros.lp.reductions import pick, times
from linrax_ros.lp.results import Outcome, Solution, Status
from linrax_ros.lp.simplex import Start

PivotRule = Literal["steepest", "bland"]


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
    """Minimise `c @ x` subject to `A_ub @ x <= b_ub`, `A_eq @ x == b_eq` and bounds on x."""
    if bounds is None:
        bounds = (
            (jnp.where(unbounded, -np.inf, 0.0), np.inf)
            if isinstance(unbounded, Array)
            else ((-np.inf if unbounded else 0.0), np.inf)
        )
    arrays = [
        None if a is None else a if isinstance(a, Array | np.ndarray | float) else jnp.asarray(a)
        for a in (c, A_ub, b_ub, A_eq, b_eq, *bounds)
    ]
    return _linprog(*arrays, max_iterations, warm_start, pivot_rule)


@partial(jax.jit, static_argnums=9)
def _linprog(c, A_ub, b_ub, A_eq, b_eq, lower, upper, limit, warm_start, pivot_rule):
    problem = assemble(c, A_ub, b_ub, A_eq, b_eq, lower, upper)
    m, n = problem.matrix.shape
    split = n + (0 if b_ub is None else b_ub.size)
    if m == 0:
        problem = Problem(
            problem.cost,
            jnp.zeros((1, n), problem.cost.dtype),
            jnp.pad(problem.lower, (0, 1)),
            jnp.pad(problem.upper, (0, 1)),
        )
    limit = jnp.asarray(1000 + 20 * (m + n) if limit is None else limit, np.int32)
    start = Start(np.arange(len(problem.lower)) >= n, np.zeros(n, bool))
    vertex, report = optimum(problem, start, limit, pivot_rule == "bland")
    x, reduced = vertex.values[:n], vertex.reduced_costs
    nonbasis, basis = vertex.variables[:n], vertex.variables[n : n + m]
    success = report.status == Status.OPTIMAL
    fun = times(jnp.where(jnp.isfinite(problem.cost), problem.cost, 0), x)
    tableau = jnp.block(
        [[vertex.tableau[:m], pick(vertex.values, basis)[:, None]], [pick(reduced, nonbasis), fun]]
    )
    solution = Solution(
        x,
        fun,
        tableau,
        basis,
        nonbasis,
        held_at_upper(problem, vertex)[:n],
        reduced[n:split],
        reduced[split : n + m],
        reduced[:n],
        report.iterations,
    )
    return solution, Outcome(
        report.feasible, report.status != Status.UNBOUNDED, success, report.status
    )
