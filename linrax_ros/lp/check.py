"""The conditions of optimality, tested on the problem's own data rather than on the tableau."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from linrax_ros.lp.reductions import largest, times
from linrax_ros.lp.scaling import Scaled
from linrax_ros.lp.tolerances import tolerances


class Findings(NamedTuple):
    """`marginals` (n + m,) holds the reduced costs, then the duals."""

    feasible: Array
    optimal: Array
    marginals: Array


def check(scaled: Scaled, values: Array, duals: Array, leniency: Array) -> Findings:
    """Test `values` (n + m,), which lie within their bounds, with `duals` (m,) as the proof.

    The point is feasible if the rows have the values claimed. It is optimal if no variable that
    is free to move has a reduced cost that would pay for it. A NaN fails each test.
    """
    cost, matrix, lower, upper = scaled.problem
    n, small, sizes = len(cost), tolerances(cost.dtype), abs(matrix)
    x = values[:n]

    def allowed(typical: Array, vector: Array, terms: Array) -> Array:
        floor = jnp.maximum(small.data * typical, small.rounding * largest(abs(vector)))
        return leniency * (10 * floor + small.residual * terms)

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
    return Findings(feasible, optimal, jnp.concatenate([jnp.where(held, reduced, 0), duals]))
