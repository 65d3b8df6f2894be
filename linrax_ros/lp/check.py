"""The conditions of optimality, tested on the problem's own data rather than on the tableau."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from linrax_ros.lp.reductions import best, entry, largest, times, total
from linrax_ros.lp.scaling import Scaled
from linrax_ros.lp.tableau import Tableau
from linrax_ros.lp.tolerances import Tolerances


class Findings(NamedTuple):
    feasible: Array
    optimal: Array
    sharp: Array  # no row's error is costly enough to be worth a refinement
    marginals: Array  # the reduced costs, then the duals


def check(scaled: Scaled, values: Array, duals: Array, small: Tolerances) -> Findings:
    """Test `values` (n + m,), which lie within their bounds, with `duals` (m,) as the proof.

    The point is feasible if the rows have the values claimed. It is optimal if no variable that
    is free to move has a reduced cost that would pay for it. A NaN fails each test.
    """
    cost, matrix, lower, upper = scaled.problem
    n, sizes = len(cost), abs(matrix)
    x = values[:n]

    def allowed(typical: Array, vector: Array, terms: Array) -> Array:
        floor = small.allowance(typical, largest(abs(vector)))
        # However large the other values, they excuse only so much in a sum of small terms.
        return (
            10 * jnp.minimum(floor, 10 * small.data * jnp.maximum(typical, 1))
            + small.residual * terms
        )

    error = abs(times(matrix, x) - values[n:])
    primal = allowed(scaled.typical_bound, x, times(sizes, abs(x)))
    feasible = ((error <= primal) & jnp.isfinite(error)).all()

    held = jnp.where(duals > 0, values[n:] == lower[n:], values[n:] == upper[n:])
    duals = jnp.where(held, duals, 0)
    reduced = cost - times(duals, matrix)
    dual = allowed(scaled.typical_cost, duals, times(abs(duals), sizes))
    held = jnp.where(reduced > 0, x == lower[:n], x == upper[:n])
    settled = (held | (abs(reduced) <= dual)) & jnp.isfinite(reduced)
    optimal = feasible & settled.all()
    sharp = (abs(duals) * error <= 10 * small.data * abs(times(cost, x))).all()
    return Findings(feasible, optimal, sharp, jnp.concatenate([jnp.where(held, reduced, 0), duals]))


def beyond_rounding(tableau: Tableau, reach: Array) -> Array:
    """Is the worst violation more than the rounding of values as large as `reach` can cause?"""
    rates, _, basic = tableau
    worst, row = best(jnp.maximum(basic.lower - basic.value, basic.value - basic.upper))
    return worst > 8 * jnp.finfo(rates.dtype).eps * reach * total(abs(entry(rates, row)))
