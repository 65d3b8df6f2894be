import jax
import numpy as np
import pytest
from scipy import optimize

from linrax_ros import InputError
from linrax_ros.lp import Bounds, linprog, solve_lp

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
INF = np.inf


def read(bounds, n):
    """Return the lower and upper bounds that the solver keeps to, with 9 for none."""
    cage = np.r_[np.eye(n), -np.eye(n)], np.full(2 * n, 9)
    return [solve_lp(np.full(n, sign), *cage, bounds=bounds).x.tolist() for sign in (1, -1)]


@pytest.mark.parametrize(
    "bounds",
    [
        [(0, 1), (None, 2), (-3, None)],
        ((0, 1), (-INF, 2), (-3, INF)),
        [[0, 1], [np.nan, 2], [-3, np.nan]],
        np.array([(0, 1), (None, 2), (-3, None)]),
        np.array([(0, 1), (-INF, 2), (-3, INF)]),
        ([0, None, -3], [1, 2, None]),
        np.array([[0, np.nan, -3], [1, 2, np.nan]]),
        optimize.Bounds([0, -INF, -3], [1, 2, INF]),
        Bounds.from_pairs(zip([0, None, -3], [1, 2, None], strict=True)),
    ],
)
def test_every_spelling_for_three_variables(bounds):
    assert read(bounds, 3) == [[0, -9, -3], [1, 2, 9]]


@pytest.mark.parametrize("n", [1, 2, 3])
@pytest.mark.parametrize(
    "bounds", [(-1, None), [(-1, None)], [-1, np.nan], optimize.Bounds(-1), Bounds(-1, None)]
)
def test_one_pair_for_all(bounds, n):
    assert read(bounds, n) == [[-1] * n, [9] * n]


@pytest.mark.parametrize(
    "bounds", [[(0, 4), (1, 5)], ((0, 4), (1, 5)), [[0, 4], [1, 5]], np.array([[0, 4], [1, 5]])]
)
def test_two_pairs_for_two_variables_are_lower_and_upper_with_a_warning(bounds):
    with pytest.warns(UserWarning, match=r"read as \(lower, upper\).*from_pairs") as caught:
        assert read(bounds, 2) == [[0, 4], [1, 5]]
    assert caught[0].filename == __file__


def test_two_lists_in_a_tuple_draw_the_warning_if_only_pairs_would_leave_room():
    with pytest.warns(UserWarning, match="two variables"):
        assert read(([0, 1], [0, 1]), 2) == [[0, 1], [0, 1]]


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        (([0, 4], [1, 5]), [[0, 4], [1, 5]]),
        ((np.array([0, 1]), np.array([0, 1])), [[0, 1], [0, 1]]),
        (Bounds((0, 4), (1, 5)), [[0, 4], [1, 5]]),
        (Bounds.from_pairs([(0, 4), (1, 5)]), [[0, 1], [4, 5]]),
        (optimize.Bounds([0, 1], [4, 5]), [[0, 1], [4, 5]]),
        ([(0, 1), (1, 5)], [[0, 1], [1, 5]]),
        ([(0, None), (-3, 5)], [[0, -3], [9, 5]]),
    ],
)
def test_what_cannot_be_misread_draws_no_warning(bounds, expected):
    assert read(bounds, 2) == expected


def test_lists_with_a_none_are_scipys_pairs_with_a_warning():
    with pytest.warns(UserWarning, match="read as SciPy's pair"):
        assert read([[0, None], [-3, 5]], 2) == [[0, -3], [9, 5]]


def test_traced_pairs_draw_the_warning_and_traced_bounds_do_not():
    def point(bounds):
        return linprog([1, -2], bounds=bounds)[0].x

    with pytest.warns(UserWarning, match="two variables"):
        jax.eval_shape(point, [(0.0, 1.0), (0.0, 1.0)])
    assert jax.eval_shape(point, Bounds([0.0, 0.0], [1.0, 1.0])).shape == (2,)


def test_from_pairs_refuses_anything_else():
    with pytest.raises(InputError, match=r"bounds: expected a \(lower, upper\) for each"):
        Bounds.from_pairs([(0, 1, 2)])
