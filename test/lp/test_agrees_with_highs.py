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

# Penalties are further from the other costs than float32 has digits.
ORDINARY = [family for family in FAMILIES if family is not lp_cases.penalties]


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


@pytest.mark.parametrize("family", FAMILIES)
def test_rows_and_columns_across_eight_orders_of_magnitude(family):
    rng = np.random.default_rng(1)
    assert_agrees(family, solve_all(stack([rescaled(rng, case) for case in judged(family)[0]])))


@pytest.mark.parametrize("family", FAMILIES)
def test_each_failure_comes_with_its_ray_and_no_other(family):
    rng = np.random.default_rng(1)
    for cases in (judged(family)[0], [rescaled(rng, case) for case in judged(family)[0]]):
        solution, outcome = jax.device_get(solve_all(stack(cases)))
        assert not solution.dual_ray[outcome.status != Status.INFEASIBLE].any()
        assert not solution.primal_ray[outcome.status != Status.UNBOUNDED].any()
        for i in np.flatnonzero(outcome.status == Status.INFEASIBLE):
            lp_cases.assert_proves_infeasible(cases[i], solution.dual_ray[i])
        for i in np.flatnonzero(outcome.status == Status.UNBOUNDED):
            lp_cases.assert_proves_unbounded(cases[i], solution.x[i], solution.primal_ray[i])


def solve_many(cases):
    """Return the statuses and the optima, from batches of the size that is compiled."""
    results = [solve_all(stack(cases[i : i + COUNT])) for i in range(0, len(cases), COUNT)]
    return np.hstack([(outcome.status, solution.fun) for solution, outcome in results])


@pytest.mark.parametrize(
    "family", [lp_cases.significant_digits, lp_cases.equalities_as_inequalities]
)
def test_rows_that_are_dependent_to_ten_digits_give_the_optimum_of_the_exact_rows(family):
    ub, eq, n = lp_cases.SHAPE
    shape = (ub, eq, n) if family is lp_cases.significant_digits else (0, ub // 2, n)
    seeds = range(5 * COUNT)
    statuses, optima = solve_many([family(np.random.default_rng(seed)) for seed in seeds])
    exact = [lp_cases.dependent_rows(np.random.default_rng(seed), shape) for seed in seeds]
    assert not statuses.any()
    np.testing.assert_allclose(optima, [highs(case).fun for case in exact], atol=1e-5)


def test_entries_across_ten_orders_of_magnitude():
    rng = np.random.default_rng(0)
    planted = [lp_cases.scattered_entries(rng) for _ in range(15 * COUNT)]
    statuses, optima = solve_many([case for case, _ in planted])
    assert not statuses.any()
    expected, sizes = np.transpose([(case.c @ x, abs(case.c) @ x) for case, x in planted])
    assert (abs(optima - expected) <= 1e-5 * (1 + sizes)).all()


@pytest.mark.parametrize(("size", "gap"), [(1, 5e-7), (1e6, 1e-3), (1e9, 1)])
def test_a_narrow_contradiction_is_found(size, gap):
    case = lp_cases.generic(np.random.default_rng(0))
    case.A_ub[:2], case.A_ub[:, 0], case.A_eq[:], case.b_eq[:], case.b_ub[2:] = 0, 0, 0, 0, 99
    case.A_ub[:2, 0], case.b_ub[:2], case.upper[0] = [1, -1], [size, -size - gap], np.inf
    case.lower[1:], case.upper[1:] = 0, 1
    assert solve_many([case] * COUNT)[0, 0] == Status.INFEASIBLE


def test_a_row_whose_limit_is_the_wrong_infinity_is_its_own_ray():
    cases = stack(judged(lp_cases.generic)[0])
    cases.b_ub[0, 3], cases.b_eq[1, 2] = -np.inf, np.inf
    rays, rows = np.asarray(solve_all(cases)[0].dual_ray), np.eye(sum(lp_cases.SHAPE[:2]))
    np.testing.assert_array_equal(np.sign(rays[:2]), [rows[3], -rows[lp_cases.SHAPE[0] + 2]])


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
    cases = stack(cases)
    # The huge value takes part in a row that is switched off.
    off = cases.b_ub[:, 0] == np.inf
    cases.A_ub[off, 0, 0] = 1
    _, outcome = solve_all(jax.tree.map(np.float32, cases))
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
