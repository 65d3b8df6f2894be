"""The edge of the seen space tells inside from outside, on any thread."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import shapely

from linrax_ros.safety.obstacles.seen_space import NOTHING_SEEN, Frontier


def islands_with_holes(origin):
    centres = np.random.default_rng(0).uniform(-4, 4, (2, 12, 2)) + origin
    land, holes = shapely.buffer(shapely.points(centres), [[1.2], [0.3]], quad_segs=2)
    return shapely.union_all(land) - shapely.union_all(holes)


@pytest.mark.parametrize("origin", [(0, 0), (5e5, 5e6)])
def test_it_holds_what_its_region_does(origin):
    region = islands_with_holes(origin)
    points = np.random.default_rng(1).uniform(-6, 6, (2000, 2)) + origin
    # A ray through a corner must count its two edges rightly.
    points[:100, 1] = shapely.get_coordinates(region)[:100, 1]
    points = points[~shapely.dwithin(region.boundary, shapely.points(points), 1e-6)]
    inside = shapely.contains_xy(region, *points.T)
    assert 200 < inside.sum() < 1800
    assert list(map(Frontier.of(region, 0.0).holds, points)) == inside.tolist()


def test_nothing_seen_holds_nothing():
    assert NOTHING_SEEN.sight(np.zeros(2), 0.0) == 0
    assert NOTHING_SEEN.region.is_empty


def test_threads_share_no_geometry():
    """From Shapely 2.1 on, two threads that query one geometry corrupt the heap."""
    region = islands_with_holes((0, 0))
    frontier = Frontier.of(region, 0.0)
    with ThreadPoolExecutor(2) as pool:
        copies = list(pool.map(lambda each: each.region, [frontier] * 4))
    assert len({id(each) for each in [region, *copies]}) == 5
    assert all(each.equals_exact(region, 0) for each in copies)
