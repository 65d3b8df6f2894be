"""What a solve returns."""

from enum import IntEnum
from typing import NamedTuple

from jax import Array


class Status(IntEnum):
    """How a solve ended, with SciPy's codes."""

    OPTIMAL = 0
    ITERATION_LIMIT = 1
    INFEASIBLE = 2
    UNBOUNDED = 3
    NUMERICAL_TROUBLE = 4

    @property
    def message(self) -> str:
        """The status in words, with what to try."""
        return _MESSAGES[self]


_MESSAGES = {
    Status.OPTIMAL: "optimal",
    Status.ITERATION_LIMIT: "iteration limit: no optimum was reached; raise the limit",
    Status.INFEASIBLE: "infeasible: no point meets all the constraints and bounds",
    Status.UNBOUNDED: "unbounded: the objective improves without end; a bound may be missing",
    Status.NUMERICAL_TROUBLE: (
        "numerical trouble: no answer passed the check; look for NaN, infinite coefficients or "
        "nearly dependent constraints, and use float64"
    ),
}


class Solution(NamedTuple):
    """The last vertex visited, for m constraints on n variables. It is optimal only on success.

    Indices below n name the entries of x. Index n + i names the value of constraint row i, with
    the inequalities first.

    Attributes:
        x: (n,) The point.
        fun: The cost `c @ x`.
        tableau: (m + 1, n + 1) Entry [i, j] is the change of `basis[i]` per unit of `nonbasis[j]`.
            The last row does the same for the cost, and the last column holds the values.
        basis: (m,) The variables that the others determine.
        nonbasis: (n,) The variables that are held, at a bound or at zero.
        at_upper: (n,) Which entries of x their upper bound holds.
        duals_ub: The change of `fun` per unit of each `b_ub`; never positive.
        duals_eq: The change of `fun` per unit of each `b_eq`.
        reduced_costs: (n,) The change of `fun` per unit of each variable's active bound.
        iterations: Pivots and moves from one bound to the other, over both phases.
    """

    x: Array
    fun: Array
    tableau: Array
    basis: Array
    nonbasis: Array
    at_upper: Array
    duals_ub: Array
    duals_eq: Array
    reduced_costs: Array
    iterations: Array


class Outcome(NamedTuple):
    """The kind of answer.

    Attributes:
        feasible: The point meets every constraint and bound.
        bounded: No ray was found along which the cost falls without end.
        success: The point is optimal, by a check against the original data.
        status: The value of a `Status`.
    """

    feasible: Array
    bounded: Array
    success: Array
    status: Array
