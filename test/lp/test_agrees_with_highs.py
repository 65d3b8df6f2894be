from functools import cache, partial

import jax
import numpy as np
import pytest
from support import lp_cases
from support.lp_cases import FAMILIES, Case, highs, rescaled, solve, stack

from linrax_ros.lp import Status

COUNT = 40
solve_all = jax.jit(jax.vmap(solve))
solve_all_by_bland = jax.jit(jax.vmap(partial(solve, pivot_rule="bland")))
solve_all_from = jax.jit(jax.vmap(lambda case, earlier: solve(case, warm_start=earlier)))

# These mix sizes further apart than float32 has digits, or than float64 has once rescaled.
EXTREME = (lp_cases.penalties, lp_cases.one_huge_value)
ORDINARY = [family for family in FAMILIES if family not in EXTREME]


@cache
def judged(family):
    """Return the cases, with HiGHS's statuses and optima."""
    rng = np.random.default_rng(0)
    cases = [family(rng) for _ in range(COUNT)]
    results = [highs(case) for case in cases]
    return cases, np.array([r.status for r in results]), np.array([r.fun or 0 for r in results])


def assert_agrees(family, result, tolerance=1e-7):
    (solution, outcome), (_, statuses, optima) = result, judged(family)
    np.testing.assert_array_equal(outcome.status, statuses)
    found = np.where(statuses == 0, solution.fun, 0)
    np.testing.assert_allclose(found, optima, rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize("family", FAMILIES)
def test_status_and_optimum(family):
    assert_agrees(family, solve_all(stack(judged(family)[0])))


@pytest.mark.parametrize("family", ORDINARY)
def test_rows_and_columns_across_eight_orders_of_magnitude(family):
    rng = np.random.default_rng(1)
    assert_agrees(family, solve_all(stack([rescaled(rng, case) for case in judged(family)[0]])))


@pytest.mark.parametrize("family", FAMILIES)
def test_blands_rule(family):
    assert_agrees(family, solve_all_by_bland(stack(judged(family)[0])))


@pytest.mark.parametrize("family", ORDINARY)
def test_float32(family):
    result = solve_all(jax.tree.map(np.float32, stack(judged(family)[0])))
    assert result[0].x.dtype == result[0].fun.dtype == np.float32
    assert_agrees(family, result, tolerance=1e-3)


def test_float32_reports_trouble_rather_than_a_false_optimum():
    cases, statuses, _ = judged(lp_cases.one_huge_value)
    _, outcome = solve_all(jax.tree.map(np.float32, stack(cases)))
    assert not (outcome.success & (statuses != 0)).any()
    assert (outcome.status == Status.NUMERICAL_TROUBLE).any()


@pytest.mark.parametrize("family", FAMILIES)
def test_a_warm_start_from_an_unrelated_problem_does_no_harm(family):
    unrelated, _ = solve_all(stack(judged(lp_cases.any_status)[0][::-1]))
    assert_agrees(family, solve_all_from(stack(judged(family)[0]), unrelated))


def test_a_warm_start_saves_iterations():
    cases = stack(judged(lp_cases.generic)[0])
    earlier, _ = solve_all(cases)
    again, _ = solve_all_from(cases, earlier)
    assert not again.iterations.any()
    np.testing.assert_allclose(again.x, earlier.x, atol=1e-10)

    nearby = cases._replace(c=cases.c + 0.02, b_ub=cases.b_ub + 0.02, lower=cases.lower - 0.02)
    (warm, _), (cold, _) = solve_all_from(nearby, earlier), solve_all(nearby)
    np.testing.assert_allclose(warm.fun, cold.fun, rtol=1e-9)
    assert warm.iterations.sum() < cold.iterations.sum() / 5


def test_duals_and_the_point():
    cases = judged(lp_cases.generic)[0]
    solution, _ = solve_all(stack(cases))
    for i, reference in enumerate(map(highs, cases)):
        np.testing.assert_allclose(solution.x[i], reference.x, atol=1e-8)
        np.testing.assert_allclose(solution.duals_ub[i], reference.ineqlin.marginals, atol=1e-8)
        np.testing.assert_allclose(solution.duals_eq[i], reference.eqlin.marginals, atol=1e-8)
        bounds = reference.lower.marginals + reference.upper.marginals
        np.testing.assert_allclose(solution.reduced_costs[i], bounds, atol=1e-8)


def test_the_tableau_gives_the_basic_variables_and_the_cost():
    cases = judged(lp_cases.generic)[0]
    solutions, _ = solve_all(stack(cases))
    solution, case = jax.tree.map(lambda array: np.asarray(array[0]), solutions), cases[0]
    values = np.r_[solution.x, case.A_ub @ solution.x, case.A_eq @ solution.x]
    expected = np.r_[values[solution.basis], solution.fun]
    np.testing.assert_allclose(solution.tableau[:, -1], expected, atol=1e-10)
    np.testing.assert_allclose(solution.tableau[:, :-1] @ values[solution.nonbasis], expected)


def test_the_flags_follow_the_status():
    cases, statuses, _ = judged(lp_cases.any_status)
    assert set(statuses) == {0, 2, 3}
    _, outcome = solve_all(stack(cases))
    np.testing.assert_array_equal(outcome.success, statuses == 0)
    np.testing.assert_array_equal(outcome.feasible, statuses != 2)
    np.testing.assert_array_equal(outcome.bounded, statuses != 3)


@pytest.mark.parametrize(
    ("field", "value", "status"),
    [
        *((field, np.nan, Status.NUMERICAL_TROUBLE) for field in Case._fields),
        *((field, np.inf, Status.NUMERICAL_TROUBLE) for field in ("c", "A_ub", "A_eq")),
        ("b_ub", -np.inf, Status.INFEASIBLE),
        ("b_eq", np.inf, Status.INFEASIBLE),
        ("lower", np.inf, Status.INFEASIBLE),
    ],
)
def test_an_unusable_value_fails_its_own_problem_only(field, value, status):
    cases = stack(judged(lp_cases.generic)[0])
    getattr(cases, field).flat[0] = value
    solution, outcome = solve_all(cases)
    assert outcome.status.tolist() == [status] + [Status.OPTIMAL] * (COUNT - 1)
    assert all(np.isfinite(array).all() for array in jax.tree.leaves(solution))
