"""Derivatives of the optimum, from its basis: the pivots that found it play no part.

With the basis held, the nonbasic variables follow their bounds and the tableau gives the rest.
The rule is linear in the tangents, so JAX transposes it for reverse mode. It also covers the
tableau that it uses, so it can be applied again for higher derivatives.
"""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.lp.execution import solver
from linrax_ros.lp.problem import Problem
from linrax_ros.lp.reductions import pick, times
from linrax_ros.lp.results import Status
from linrax_ros.lp.simplex import Report, Start, Vertex


@partial(jax.custom_jvp, nondiff_argnums=(3,))
def optimum(problem: Problem, start: Start, limit: Array, bland: bool) -> tuple[Vertex, Report]:
    """Solve the problem. Without an optimum, every derivative is zero."""
    return solver(bland)(problem, start, limit)


def held_at_upper(problem: Problem, vertex: Vertex) -> Array:
    """Return flags (n + m,). Where both bounds are equal, the one that binds is the one named."""
    binds = (problem.lower < problem.upper) | (vertex.reduced_costs < 0)
    return (vertex.slots < len(problem.cost)) & (vertex.values == problem.upper) & binds


@optimum.defjvp
def _optimum_jvp(bland: bool, primals: Any, tangents: Any) -> Any:
    problem, change = primals[0], tangents[0]
    result = vertex, report = optimum(*primals, bland)
    m, n = problem.matrix.shape
    solved = report.status == Status.OPTIMAL
    x, duals, tableau = (
        jnp.where(solved, array, 0)
        for array in (vertex.values[:n], vertex.reduced_costs[n:], vertex.tableau)
    )
    nonbasis, basis = vertex.variables[:n], vertex.variables[n:]

    def by_variable(nonbasic: Array, basic: Array) -> Array:
        return pick(jnp.concatenate([nonbasic, basic]), vertex.slots)

    bounds = jnp.where(vertex.values == problem.lower, change.lower, 0)
    bounds = jnp.where(held_at_upper(problem, vertex), change.upper, bounds)
    drift = jnp.pad(times(change.matrix, x), (n, 0))
    moves = pick(bounds - drift, nonbasis)
    values = by_variable(moves, times(tableau, moves)) + drift

    costs = jnp.pad(change.cost - times(duals, change.matrix), (0, m))
    prices = pick(costs, nonbasis) + times(pick(costs, basis), tableau)
    reduced_costs = by_variable(prices, jnp.zeros(m, x.dtype))

    edges = by_variable(jnp.eye(n, dtype=x.dtype), tableau)[:n]
    drifts = jnp.pad(times(change.matrix, edges), ((n, 0), (0, 0)))
    rates = pick(drifts, basis) - times(tableau, pick(drifts, nonbasis))

    moved = (jnp.where(solved, array, 0) for array in (values, reduced_costs, rates))
    whole, counts = jax.tree.map(
        lambda array: np.zeros(array.shape, jax.dtypes.float0), (vertex[3:], report)
    )
    return result, (Vertex(*moved, *whole), counts)
