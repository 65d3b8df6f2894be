import jax
import jax.numpy as jnp
import numpy as np
import pytest
from support import lp_cases
from support.lp_cases import solve, stack

from linrax_ros.lp import linprog


def results(case):
    solution, _ = solve(case)
    return jnp.concatenate([solution.x, solution.fun[None], solution.marginals])


evaluate = jax.jit(results)
forward, reverse = (jax.jit(jax.vmap(mode(results))) for mode in (jax.jacfwd, jax.jacrev))


def five(family):
    rng = np.random.default_rng(3)
    return [family(rng) for _ in range(5)]


@pytest.mark.parametrize("jacobians", [forward, reverse], ids=["jacfwd", "jacrev"])
@pytest.mark.parametrize("field", lp_cases.Case._fields)
def test_each_input_matches_finite_differences(jacobians, field):
    cases, rng, step = five(lp_cases.generic), np.random.default_rng(0), 1e-6
    slopes = getattr(jacobians(stack(cases)), field)
    assert abs(slopes).max() > 0.1
    for case, slope in zip(cases, slopes, strict=True):
        value = getattr(case, field)
        change = rng.normal(size=value.shape)
        ahead, behind = (
            evaluate(case._replace(**{field: value + h * change})) for h in (step, -step)
        )
        expected = (ahead - behind) / (2 * step)
        np.testing.assert_allclose(np.tensordot(slope, change, change.ndim), expected, atol=1e-5)


@pytest.mark.parametrize("family", lp_cases.FAMILIES)
def test_both_modes_agree_and_stay_finite_on_awkward_problems(family):
    cases = stack(five(family))
    for one, other in zip(forward(cases), reverse(cases), strict=True):
        assert np.isfinite(one).all()
        np.testing.assert_allclose(one, other, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("jacobians", [forward, reverse], ids=["jacfwd", "jacrev"])
def test_failed_members_have_zero_derivatives_and_leave_the_rest_alone(jacobians):
    cases = stack(five(lp_cases.generic))
    healthy = jacobians(cases)
    cases.A_ub[0, 0, 0], cases.c[1, 0], cases.b_ub[2] = np.nan, np.inf, -1e3
    for slopes, before in zip(jacobians(cases), healthy, strict=True):
        assert not slopes[:3].any()
        np.testing.assert_array_equal(slopes[3:], before[3:])


def test_a_fixed_variable_follows_the_bound_that_binds():
    cases = stack(five(lp_cases.generic))
    cases = cases._replace(upper=cases.lower, b_ub=cases.b_ub + 100, A_eq=0 * cases.A_eq)
    slopes = reverse(cases._replace(b_eq=0 * cases.b_eq))
    fun = lp_cases.SHAPE[2]
    np.testing.assert_allclose(slopes.lower[:, fun], np.maximum(cases.c, 0))
    np.testing.assert_allclose(slopes.upper[:, fun], np.minimum(cases.c, 0))


def test_both_modes_through_a_warm_started_scan():
    def final(gain):
        """Each step maximises x with gain * x <= the last x, so three give 1 / gain**3."""

        def step(earlier, _):
            return linprog([-1], [[gain]], earlier.x, warm_start=earlier)[0], None

        like, _ = jax.eval_shape(lambda: linprog([-1], [[1]], [1]))
        first = jax.tree.map(lambda leaf: jnp.ones(leaf.shape, leaf.dtype), like)
        return jax.lax.scan(step, first, length=3)[0].x[0]

    slopes = jax.jit(lambda gain: (jax.jacfwd(final)(gain), jax.jacrev(final)(gain)))(2.0)
    assert slopes == pytest.approx((-3 / 2**4, -3 / 2**4))


def test_second_derivatives():
    def optimum(data):
        """The optimum is -b / a."""
        return linprog([-1], [[data[0]]], [data[1]])[0].fun

    hessian = jax.jit(jax.hessian(optimum))(jnp.array([2.0, 3.0]))
    np.testing.assert_allclose(hessian, [[-6 / 2**3, 1 / 2**2], [1 / 2**2, 0]])


def test_the_gradient_without_constraints_and_without_jit():
    gradient = jax.grad(lambda upper: linprog([1, -2, -3], bounds=(0, upper))[0].fun)(4.0)
    assert gradient == -5
