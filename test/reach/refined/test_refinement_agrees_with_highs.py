import jax
import numpy as np
import pytest
from support.polytope_ranges import faces_of, highs_ranges

from linrax_ros.errors import InputError
from linrax_ros.reach.refined import Ranges, refine
from linrax_ros.safety.search.embedding.method import lifting_matrix

RANDOM = np.random.default_rng(0).normal(size=(8, 4))
# One shape, so that the simplex compiles once.
DIRECTIONS = {
    "paper": lifting_matrix(4),
    "random": RANDOM,
    "dependent": np.vstack([RANDOM[:5], RANDOM[0], -3 * RANDOM[1], np.zeros(4)]),
}
TRIANGLE = np.array([[1.0, 0], [0, 1], [1, 1]])


def box_around_a_point(directions, seed):
    rng = np.random.default_rng(seed)
    inside = directions @ rng.normal(scale=5, size=4)
    return inside - rng.uniform(0, 1, 8), inside + rng.uniform(0, 1, 8)


@pytest.mark.parametrize("directions", DIRECTIONS.values(), ids=DIRECTIONS)
def test_table_simplex_and_highs_agree_on_a_box_and_on_its_zero_width_faces(directions):
    table, simplex = (Ranges(directions, solver=name) for name in ("table", "simplex"))
    box = box_around_a_point(directions, 1)
    tight = np.sort(highs_ranges(directions, *box), axis=0)
    faces = list(faces_of(*tight))
    expected = np.array([highs_ranges(directions, *face) for face in faces])
    for ranges in (table, simplex):
        np.testing.assert_allclose(ranges(*box), tight, atol=1e-9)
        np.testing.assert_allclose([ranges(*face) for face in faces], expected, atol=1e-9)
    np.testing.assert_allclose(np.stack(table.on_faces(*tight), 1), expected, atol=1e-9)


def test_the_simplex_finds_all_faces_at_once_as_the_table_does():
    tight = refine(RANDOM, *box_around_a_point(RANDOM, 4))
    table, simplex = (Ranges(RANDOM, np.eye(4), name) for name in ("table", "simplex"))
    found = jax.jit(simplex.on_faces)(*tight)
    np.testing.assert_allclose(found, jax.jit(table.on_faces)(*tight), atol=1e-9)


@pytest.mark.parametrize("solver", ["table", "simplex"])
def test_a_single_point_is_its_own_refinement(solver):
    point = RANDOM @ [1e3, -2, 0.3, 7]
    np.testing.assert_allclose(refine(RANDOM, point, point, solver), [point, point], atol=1e-7)


@pytest.mark.parametrize("solver", ["table", "simplex"])
def test_an_empty_polytope_is_nan(solver):
    lower, upper = -np.ones(8), np.ones(8)
    lower[4], upper[4] = 2.5, 3  # x + heading, though each is at most 1
    assert np.isnan(refine(DIRECTIONS["paper"], lower, upper, solver)).all()


@pytest.mark.parametrize("solver", ["table", "simplex"])
def test_the_gradient_matches_differences(solver):
    ranges, box = Ranges(RANDOM, solver=solver), np.array(box_around_a_point(RANDOM, 2))
    nudge = 1e-6 * np.random.default_rng(3).normal(size=box.shape)

    def width(bounds):
        lower, upper = ranges(*bounds)
        return (upper - lower).sum()

    change = (width(box + nudge) - width(box - nudge)) / 2
    assert (jax.grad(width)(box) * nudge).sum() == pytest.approx(change, rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[1, 1], [2, 2]], [0, 0], [1, 1]), "the rank is 1"),
        (([[1, np.nan], [0, 1]], [0, 0], [1, 1]), "directions: holds NaN"),
        (([[1, 0], [0]], [0, 0], [1, 1]), "directions: expected an array"),
        ((TRIANGLE, [0, 0], [1, 1]), r"expected shape \(3\), got \(2,\)"),
        ((TRIANGLE, [0, 0, 2], [1, 1, 1]), "lower bound exceeds"),
        ((TRIANGLE, [0, 0, 0], [1, 1, np.inf]), "infinity"),
        ((TRIANGLE, [0, 0, 0], [1, 1, 1], "highs"), "solver: expected"),
        ((np.tile(np.eye(10), (4, 1)), np.zeros(40), np.ones(40), "table"), "too large"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        refine(*arguments)
