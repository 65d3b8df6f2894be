"""The proof of each verdict, tested on the problem's own data rather than on the tableau."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.lp.reductions import any_of, largest, times, totals
from linrax_ros.lp.scaling import Scaled
from linrax_ros.lp.tolerances import Tolerances

# How many times a relative error in the rows may grow, on its way to the optimal cost.
_STURDY = 1e5


class Claim(NamedTuple):
    """Where pivoting ended. Variables are named as in `Solution`.

    Attributes:
        feasible: Whether phase one was completed.
        is_ray: Whether `values` is a direction, and not a point.
        values: (n + m,) A point lies within its bounds, and a direction heads for none.
        duals: (m,) For the real cost if `feasible`, and otherwise for the violations.
    """

    feasible: Array
    is_ray: Array
    values: Array
    duals: Array


class Findings(NamedTuple):
    """What is proven."""

    feasible: Array  # the rows have the values claimed
    optimal: Array
    infeasible: Array
    endless: Array  # the cost falls along the direction, which meets no bound
    sharp: Array  # no row's error is costly enough to be worth a refinement
    sturdy: Array  # the optimum does not hang on the last digits of a row
    marginals: Array  # the reduced costs, then the duals; unless they pass, with their errors


def check(scaled: Scaled, claim: Claim, small: Tolerances) -> Findings:
    """Test the claim against each verdict. A NaN fails each test.

    A point and a ray take the same test, so that it is compiled once. A feasible point is optimal
    if no variable that is free to move has a reduced cost that would pay for it.
    """
    cost, matrix, lower, upper = scaled.problem
    n, x = len(cost), claim.values[: len(cost)]

    error, terms = abs(times(matrix, x) - claim.values[n:]), times(abs(matrix), abs(x))
    floor = _floor(small, scaled.typical_bound, largest(abs(x) * scaled.used), claim.is_ray)
    feasible = ~any_of(~(error - small.residual * terms <= floor))
    fun, stake = totals(cost * x, abs(cost * x))

    marginals, settled, gap = _check_duals(scaled, claim, small)
    duals = abs(marginals[n:])
    # What a relative change of each row does to the cost, or to the contradiction.
    exposure = duals * terms
    exposed, in_equalities = totals(exposure, exposure * (lower[n:] == upper[n:]))
    blur = in_equalities + scaled.typical_bound * largest(duals)
    least_fall = jnp.maximum(small.rounding, small.residual / 100) * stake
    return Findings(
        feasible,
        optimal=claim.feasible & feasible & settled,
        infeasible=~claim.feasible & settled & (gap > small.residual / 10 * blur),
        endless=claim.is_ray & feasible & (fun < -least_fall),
        sharp=largest(duals * error) <= 10 * small.data * abs(fun),
        sturdy=exposed <= _STURDY * (stake + scaled.typical_cost * scaled.typical_bound),
        marginals=marginals,
    )


def _check_duals(scaled: Scaled, claim: Claim, small: Tolerances) -> tuple[Array, Array, Array]:
    """Return the marginals, whether each has a bound to press on, and the contradiction.

    Weighted by the marginals of a zero cost, the variables sum to zero at every point. So there
    is no feasible point if their bounds keep that sum positive (Farkas's lemma). Its least value
    is the size of the contradiction.
    """
    cost, matrix, lower, upper = scaled.problem
    n, most = len(cost), largest(abs(claim.duals))
    # For an optimum the bound must be reached. For a contradiction it need only exist.
    floored = jnp.where(claim.feasible, claim.values == lower, lower > -np.inf)
    capped = jnp.where(claim.feasible, claim.values == upper, upper < np.inf)
    dust = ~claim.feasible & (abs(claim.duals) < small.rounding * most)
    duals = jnp.where(jnp.where(claim.duals > 0, floored[n:], capped[n:]) & ~dust, claim.duals, 0)

    reduced, terms = claim.feasible * cost - times(duals, matrix), times(abs(duals), abs(matrix))
    allowed = _floor(small, scaled.typical_cost, most, ~claim.feasible) + small.residual * terms
    held = jnp.where(reduced > 0, floored[:n], capped[:n])
    settled = ~any_of(~(held | (abs(reduced) <= allowed)) | ~jnp.isfinite(reduced))

    marginals = jnp.concatenate([jnp.where(held | ~settled, reduced, 0), duals])
    ends = jnp.where(marginals > 0, lower, jnp.where(marginals < 0, upper, 0))
    gap, size = totals(marginals * ends, jnp.concatenate([terms, abs(duals)]) * abs(ends))
    return marginals, settled, gap - 8 * jnp.finfo(gap.dtype).eps * size


def _floor(small: Tolerances, typical: Array, most: Array, is_ray: Array) -> Array:
    """Return the error allowed in a sum of small terms, where the vector's largest is `most`."""
    # However large the other values, they excuse only so much.
    cap = 10 * small.data * jnp.maximum(typical, 1)
    at_a_point = 10 * jnp.minimum(small.allowance(typical, most), cap)
    # A ray has no end, so it is allowed nothing but rounding.
    return jnp.where(is_ray, 100 * small.rounding * most, at_a_point)
