"""The single walk that the filter's search uses, against the whole solver."""

import jax
import numpy as np

from linrax_ros.lp import linprog
from linrax_ros.lp.problem import Blocks, assemble
from linrax_ros.lp.simplex import solve_unchecked
from linrax_ros.lp.start import starting_point


@jax.jit
def solve(cost, rows, limits, upper, most_pivots):
    problem = assemble(Blocks(cost, rows, limits, None, None, 0.0, upper), cost.dtype)
    return solve_unchecked(problem, starting_point(problem, None), most_pivots)


def program(seed):
    """Short chords and a dear slack for each row, at sizes from a micrometre up."""
    random, size = np.random.default_rng(seed), 10.0 ** -(seed % 7)
    rows = np.c_[random.normal(size=(6, 10)), -np.eye(6)]
    cost, upper = np.r_[random.normal(size=10), [60.0] * 6], np.r_[[size] * 10, [np.inf] * 6]
    return cost, rows, size * random.normal(size=6), upper


def test_it_reaches_the_solvers_optimum():
    for seed in range(35):
        cost, rows, limits, upper = program(seed)
        x, solved = solve(cost, rows, limits, upper, 200)
        assert solved
        expected = linprog(cost, rows, limits, bounds=(0.0, upper))[0].x
        np.testing.assert_allclose(x, expected, atol=1e-9 * upper[0])


def test_it_claims_nothing_without_enough_pivots_or_with_a_nan():
    cost, rows, limits, upper = program(0)
    assert not solve(cost, rows, limits, upper, 1)[1]
    x, solved = solve(cost, rows * np.nan, limits, upper, 200)
    assert not solved
    assert np.isfinite(x).all()
