"""Derivatives of the optimum, from its basis: the pivots that found it play no part.

With the basis held, the nonbasic variables follow their bounds and the tableau gives the rest.
The rule is linear in the tangents, so JAX transposes it for reverse mode. It also covers the
tableau that it uses, so it can be applied again for higher derivatives.
"""

from dataclasses import replace

import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import zero_from_primal

from linrax_ros.lp.problem import Problem, joined
from linrax_ros.lp.reductions import pick, product
from linrax_ros.lp.results import Outcome, Solution
from linrax_ros.lp.tableau import bordered


def tangents(
    problem: Problem, change: Problem, solution: Solution, outcome: Outcome
) -> tuple[Solution, Outcome]:
    """Return how the results move with `change`. Without an optimum they do not move."""
    m, n = problem.matrix.shape
    basis, nonbasis = solution.basis, solution.nonbasis
    places = jnp.argsort(jnp.concatenate([nonbasis, basis]))

    def if_solved(array: Array) -> Array:
        return jnp.where(outcome.success, array, 0)

    def by_name(nonbasic: Array, basic: Array) -> Array:
        return pick(joined(nonbasic, basic), places)

    x, marginals, rates = map(if_solved, (solution.x, solution.marginals, solution.tableau[:m, :n]))

    # Where both bounds are equal, the reduced cost's sign tells which of them binds.
    at_lower = (x == problem.lower[:n]) & (marginals[:n] >= 0)
    followed = jnp.where(x == problem.upper[:n], change.upper[:n], 0)
    followed = jnp.where(at_lower, change.lower[:n], followed)
    drift = jnp.pad(product(change.matrix, x), (n, 0))
    moves = pick(joined(followed, change.upper[n:]) - drift, nonbasis)
    values = by_name(moves, product(rates, moves)) + drift
    fun = product(change.cost, x) + product(pick(marginals, nonbasis), moves)

    costs = jnp.pad(change.cost - product(marginals[n:], change.matrix), (0, m))
    prices = pick(costs, nonbasis) + product(pick(costs, basis), rates)

    edges = by_name(jnp.eye(n, dtype=x.dtype), rates)[:n]
    drifts = jnp.pad(product(change.matrix, edges), ((n, 0), (0, 0)))
    turns = pick(drifts, basis) - product(rates, pick(drifts, nonbasis))

    still, unchanged = zero_from_primal((solution, outcome))
    return replace(
        still,
        x=if_solved(values[:n]),
        fun=if_solved(fun),
        tableau=if_solved(bordered(turns, pick(values, basis), prices, fun)),
        marginals=if_solved(by_name(prices, jnp.zeros(m, x.dtype))),
    ), unchanged
