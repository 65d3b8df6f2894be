"""What a solve returns."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import jax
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


# Each array that a compiled call returns costs as much as two small pivots, hence the properties.
@jax.tree_util.register_dataclass
@dataclass(slots=True)
class Solution:
    """Where a solve ended, for m constraints on n variables. It is optimal only on success.

    Indices below n name the entries of x. Index n + i names the value of constraint row i, with
    the inequalities first.

    Attributes:
        x: (n,) The point.
        fun: The cost `c @ x`.
        tableau: (m + 1, n + 1) Entry [i, j] is the change of `basis[i]` per unit of `nonbasis[j]`.
            The last row does the same for the cost, and the last column holds the values.
        basis: (m,) The variables that the others determine.
        nonbasis: (n,) The variables that are held in place.
        marginals: (n + m,) The change of `fun` per unit of each variable's active bound.
        iterations: Pivots and moves onto a bound, over both phases.
        inequalities: The number of rows of `A_ub`.
        rays: (n + m,) `primal_ray`, then `dual_ray`.
    """

    x: Array
    fun: Array
    tableau: Array
    basis: Array
    nonbasis: Array
    marginals: Array
    iterations: Array
    inequalities: int = field(metadata={"static": True})
    rays: Array = None  # type: ignore[assignment]  # a record made by hand, to start from, has none

    @property
    def reduced_costs(self) -> Array:
        """The change of `fun` per unit of each active bound on x; negative at an upper one."""
        return self.marginals[..., : self.x.shape[-1]]

    @property
    def duals_ub(self) -> Array:
        """The change of `fun` per unit of each `b_ub`; never positive."""
        return self.marginals[..., self.x.shape[-1] : self.x.shape[-1] + self.inequalities]

    @property
    def duals_eq(self) -> Array:
        """The change of `fun` per unit of each `b_eq`."""
        return self.marginals[..., self.x.shape[-1] + self.inequalities :]

    @property
    def primal_ray(self) -> Array:
        """(n,) If unbounded, a direction from x that stays feasible while `fun` falls; else 0."""
        return self.rays[..., : self.x.shape[-1]]

    @property
    def dual_ray(self) -> Array:
        """(m,) If infeasible, weights that sum the rows to one that no x within bounds meets.

        They are never negative for `A_ub`, whose rows come first. With any other status, or if
        two bounds cross, they are 0.
        """
        return self.rays[..., self.x.shape[-1] :]


class Outcome(NamedTuple):
    """The kind of answer. `status` holds the value of a `Status`."""

    status: Array

    @property
    def success(self) -> Array:
        """The solution is optimal, by a check against the original data."""
        return self.status == Status.OPTIMAL.value

    @property
    def bounded(self) -> Array:
        """No ray was found along which the cost falls without end."""
        return self.status != Status.UNBOUNDED.value

    @property
    def feasible(self) -> Array:
        """The solve ran to its end, and x meets every constraint and bound."""
        return self.success | ~self.bounded
