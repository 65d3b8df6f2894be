import jax
import numpy as np
import pytest
import shapely
from scipy.spatial import HalfspaceIntersection

from linrax_ros.reach.refined import EmbeddedTube, EmbeddingSystem
from linrax_ros.safety import Obstacle
from linrax_ros.safety.embedding import safety_check
from linrax_ros.safety.search.embedding.method import lifting_matrix

DIRECTIONS = lifting_matrix(3)
SYSTEM = EmbeddingSystem(lambda state: state, DIRECTIONS)
SQUARE = [[-3, -3], [3, -3], [3, 3], [-3, 3]]


def random_polytopes(count):
    rng = np.random.default_rng(0)
    centres = rng.uniform(-4, 4, (count, 3))
    reach = rng.uniform(0.2, 1.2, (2, count, len(DIRECTIONS)))
    return centres, centres @ DIRECTIONS.T - reach[0], centres @ DIRECTIONS.T + reach[1]


def checks(obstacle, lower, upper, footprint=0.0, time=0.0):
    def one(lower, upper):
        tube = EmbeddedTube(np.array([time]), lower[None], upper[None], None)
        return safety_check(SYSTEM, tube, [obstacle], footprint)

    return np.array(jax.jit(jax.vmap(one))(lower, upper))


def shadow_of(centre, lower, upper):
    sides = np.column_stack([np.vstack([DIRECTIONS, -DIRECTIONS]), np.r_[-upper, lower]])
    return shapely.MultiPoint(HalfspaceIntersection(sides, centre).intersections[:, :2]).convex_hull


@pytest.fixture(scope="module")
def polytopes():
    centres, lower, upper = random_polytopes(200)
    return lower, upper, list(map(shadow_of, centres, lower, upper))


def test_a_moving_disc_gives_the_papers_supremum(polytopes):
    lower, upper, shadows = polytopes
    found = checks(Obstacle([[0, 0]], 1.5, velocity=(1, 0)), lower, upper, 0.5, time=0.5)
    distances = shapely.distance(shadows, shapely.Point(0.5, 0))
    apart = distances > 0
    assert 20 < (found[apart] > 0).sum() < apart.sum() - 20
    np.testing.assert_allclose(found[apart], np.maximum(4 - distances[apart] ** 2, 0), atol=1e-9)
    assert (found[~apart] >= 4).all()


@pytest.mark.parametrize(
    "shape", [shapely.Polygon(SQUARE), shapely.LineString([[-3, -1], [3, 2]])], ids=["area", "wall"]
)
def test_it_is_zero_only_where_the_shapes_are_apart(polytopes, shape):
    lower, upper, shadows = polytopes
    found = checks(Obstacle(shapely.get_coordinates(shape)[:4]), lower, upper)
    np.testing.assert_array_equal(found == 0, shapely.distance(shadows, shape) > 1e-3)


def test_a_bound_that_is_not_finite_is_never_safe():
    _, lower, upper = random_polytopes(3)
    upper[0, 2], lower[1, 0] = np.nan, -np.inf
    found = checks(Obstacle([[100, 100]], 1), lower, upper)
    np.testing.assert_array_equal(found, [np.nan, np.nan, 0])
