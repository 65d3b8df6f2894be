import subprocess
import sys

import jax
import numpy as np
import pytest
from scipy import sparse

from linrax_ros import InputError
from linrax_ros.lp import Status, linprog, solve_lp
from linrax_ros.runtime import in_float64

C, A, B = [1, -2], [[1, 1], [-1, 0]], [4, 3]


@pytest.mark.parametrize("convert", [list, tuple, np.array, jax.numpy.array])
def test_lists_and_integer_arrays(convert):
    solution, outcome = linprog(convert(C), convert(A), convert(B))
    assert outcome.success
    assert (solution.x.tolist(), solution.x.dtype) == ([0, 4], np.float64)


@pytest.mark.parametrize(
    "change",
    [
        {"A_ub": sparse.csr_matrix(A)},
        {"A_ub": sparse.coo_array(np.float64(A))},
        {"c": np.c_[C], "b_ub": np.c_[B]},
        {"c": [C]},
        {"c": sparse.csr_array([C])},
        {"A_ub": A[:1], "b_ub": 4},
        {"bounds": (np.zeros((2, 1)), [None, 9])},
    ],
    ids=lambda change: " ".join(change),
)
def test_sparse_matrices_and_single_rows_or_columns(change):
    arguments = {"c": C, "A_ub": A, "b_ub": B} | change
    assert solve_lp(**arguments).x.tolist() == [0, 4]
    assert jax.eval_shape(lambda: linprog(**arguments))[0].x.shape == (2,)


def test_linprog_solves_a_sparse_matrix_as_the_dense_one():
    assert linprog(C, sparse.csc_matrix(np.float64(A)), B)[0].x.tolist() == [0, 4]


def test_the_papers_positional_call_with_a_block_of_no_rows():
    arguments = (C, A, B, np.empty((0, 2)), np.empty(0))
    compiled = jax.jit(linprog)
    assert compiled(*arguments, True)[0].x.tolist() == [-3, 7]
    assert compiled(*arguments, False)[0].x.tolist() == [0, 4]


@pytest.mark.filterwarnings("error")
def test_float64_arrays_quietly_become_float32_where_jax_has_no_float64():
    with in_float64(False):
        solution, _ = jax.eval_shape(lambda: linprog(C, np.float64(A), B))
    assert solution.x.dtype == np.float32


def test_lists_take_the_precision_of_the_float_arrays():
    solution, _ = jax.eval_shape(lambda: linprog(C, np.float32(A), B, bounds=(0, [1.0, 2.0])))
    assert solution.x.dtype == np.float32


@pytest.mark.parametrize(
    ("bounds", "status", "x"),
    [
        (([-1, -1], [2, 3]), Status.OPTIMAL, [-1, 3]),
        (([0, 0], [1, np.inf]), Status.UNBOUNDED, None),
        (([-1e30, 0], [1, 1]), Status.UNBOUNDED, None),
        (([1, 0], [0, 1]), Status.INFEASIBLE, None),
    ],
)
def test_no_constraints_at_all(bounds, status, x):
    solution, outcome = linprog(C, bounds=bounds)
    assert outcome.status == status
    assert solution.basis.shape == (0,)
    assert x is None or solution.x.tolist() == x


def test_the_iteration_limit_and_a_restart_from_the_basis_alone():
    def run(limit, basis):
        return linprog(C, A, B, bounds=(None, None), max_iterations=limit, warm_start=basis)

    stopped, outcome = run(1, [2, 3])
    assert (outcome.status, stopped.iterations) == (Status.ITERATION_LIMIT, 1)
    assert not outcome.success
    solution, outcome = run(1, stopped.basis.tolist())
    assert outcome.success
    assert solution.x.tolist() == [-3, 7]
    for nonsense in ([0, 0], [-5, 99]):
        assert run(10, nonsense)[0].x.tolist() == [-3, 7]


@pytest.mark.parametrize("solver", [linprog, solve_lp])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"c": []}, r"c: expected a vector .* \(0,\)"),
        ({"c": [[1, 2], [3, 4]]}, r"c: expected a vector .* \(2, 2\)"),
        ({"c": None}, "c: expected a vector"),
        ({"c": [1j, 2]}, "c: expected an array of real numbers"),
        ({"A_ub": [[1, 2, 3]]}, r"A_ub: expected shape \(rows, 2\) .* got \(1, 3\)"),
        ({"A_ub": [[1, 2], [3]]}, "A_ub: expected numbers, in rows of equal length"),
        ({"A_ub": sparse.eye_array(3)}, r"A_ub: expected shape \(rows, 2\) .* got \(3, 3\)"),
        ({"b_ub": [1]}, r"b_ub: expected shape \(2,\) to match A_ub \(2, 2\), got \(1,\)"),
        ({"b_ub": None}, "b_ub: missing"),
        ({"b_eq": [1]}, "A_eq: missing"),
        ({"bounds": 0}, "bounds: expected the pair"),
        ({"bounds": [(0, 1)] * 3}, "bounds: .* got 3 pairs for 2 variables"),
        ({"bounds": [(0, 1), (0, "a")]}, "bounds: expected numbers or None"),
        ({"bounds": (0, [1, 2, 3])}, r"bounds: expected upper .* got \(3,\)"),
    ],
)
def test_a_wrong_shape_or_type_raises_at_once(solver, arguments, message):
    with pytest.raises(InputError, match=message):
        solver(**{"c": C, "A_ub": A, "b_ub": B} | arguments)


@pytest.mark.parametrize(
    "option",
    [
        {"pivot_rule": "dantzig"},
        {"max_iterations": -1},
        {"max_iterations": 2.5},
        {"warm_start": [0, 1, 2]},
        {"warm_start": [0.0, 1.0]},
    ],
)
def test_a_wrong_option_is_named(option):
    with pytest.raises(InputError, match=f"^{next(iter(option))}: expected"):
        linprog(C, A, B, **option)


def test_importing_the_solver_loads_no_ros_or_immrax_and_sets_no_option():
    code = (
        "import sys, jax, linrax_ros.lp\n"
        "assert not {'rclpy', 'immrax', 'linrax', 'highspy'} & set(sys.modules)\n"
        "assert not jax.config.jax_enable_x64"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
