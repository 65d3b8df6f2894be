import pickle

import jax
import numpy as np
import pytest
from scipy import sparse
from support import lp_cases

from linrax_ros import InputError
from linrax_ros.lp import Status, buckets, solve_lp
from linrax_ros.runtime import in_float64


def test_many_sizes_share_one_program_and_padding_changes_no_answer(caplog):
    rng = np.random.default_rng(0)
    solve_lp([1])
    with jax.log_compiles():
        for shape in ((1, 0, 1), (0, 2, 5), (7, 3, 20), (28, 4, 32)):
            case = lp_cases.generic(rng, shape)
            answer, reference = solve_lp(*case[:5], bounds=case[5:]), lp_cases.highs(case)
            assert answer.fun == pytest.approx(reference.fun, rel=1e-9)
            np.testing.assert_allclose(answer.x, reference.x, atol=1e-8)
            np.testing.assert_allclose(answer.duals_ub, reference.ineqlin.marginals, atol=1e-8)
            np.testing.assert_allclose(answer.duals_eq, reference.eqlin.marginals, atol=1e-8)
    assert "Compiling" not in caplog.text


def test_the_cache_of_programs_is_bounded():
    assert 0 < buckets._program.cache_info().maxsize <= 16


def test_float64_is_used_whatever_jax_is_set_to():
    with in_float64(False):
        assert solve_lp([1], A_eq=[[3]], b_eq=[1]).fun == pytest.approx(1 / 3, rel=1e-14)


def test_without_an_optimum_there_is_no_point():
    answer = solve_lp([1], unbounded=True)
    assert (answer.status, answer.success, answer.x.size) == (Status.UNBOUNDED, False, 0)
    assert np.isnan(answer.fun)


@pytest.mark.parametrize(("rows", "columns"), [(1, 2049), (2049, 1), (1500, 1500)])
def test_a_problem_past_the_limit_is_refused_with_the_limit(rows, columns):
    with pytest.raises(InputError, match="the limit is 2048 of each and 2000000 matrix entries"):
        solve_lp(np.ones(columns), np.ones((rows, columns)), np.ones(rows))


def test_a_sparse_matrix_past_the_limit_is_refused_before_it_is_made_dense():
    with pytest.raises(InputError, match="too large, with 1000000 constraints"):
        solve_lp([1], sparse.eye_array(10**6), [1])


def test_padding_changes_no_ray():
    rng, seen = np.random.default_rng(0), set()
    for _ in range(40):
        case = lp_cases.any_status(rng)
        answer = solve_lp(*case[:5], bounds=case[5:])
        seen.add(answer.status)
        assert answer.dual_ray.size == (answer.status == Status.INFEASIBLE) * 14
        assert answer.primal_ray.size == (answer.status == Status.UNBOUNDED) * 8
        if answer.status == Status.INFEASIBLE:
            lp_cases.assert_proves_infeasible(case, answer.dual_ray)
        if answer.status == Status.UNBOUNDED:
            lp_cases.assert_proves_unbounded(case, answer.ray_origin, answer.primal_ray)
    assert seen == {Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED}


def test_an_answer_unpacks_to_seven_fields_and_its_copies_keep_the_ray():
    answer = solve_lp([1], [[2]], [-1])
    assert len(answer) == len(answer._asdict()) == 7
    for copy in (answer._replace(iterations=0), pickle.loads(pickle.dumps(answer))):
        assert (copy.status, copy.dual_ray.tolist()) == (Status.INFEASIBLE, [1])


def test_a_nan_is_refused_with_its_place():
    with pytest.raises(InputError, match=r"A_ub\[0\]\[1\]: expected a finite number, got nan"):
        solve_lp([1, 1], [[1, np.nan]], [1])
