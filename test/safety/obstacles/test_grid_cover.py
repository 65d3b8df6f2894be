import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from support.capsule_distance import capsule_gaps, gap_to_cover, in_world

from linrax_ros import InputError
from linrax_ros.files import read_map, read_points
from linrax_ros.safety.obstacles.grid import GridCover

ORIGINS = [(0.0, 0.0, 0.0), (-3.0, 2.0, 2.4), (5e5, 5.7e6, -0.3)]


def near(cover, position=(0, 0), reach=np.inf):
    return cover.rows(np.asarray(position, float), reach, 0)[:, :5]


def blocks(cover, position):
    return cover.sight(np.asarray(position, float), 0) == 0


def boundary_points(blocked, outside):
    """The ends and middle of every cell side between a blocked and a free cell, in cells."""
    padded = np.pad(blocked, 1, constant_values=outside)
    y, x = np.nonzero(padded[1:, 1:-1] != padded[:-1, 1:-1])
    sides = [np.column_stack([x + part, y]) for part in (0, 0.5, 1)]
    y, x = np.nonzero(padded[1:-1, 1:] != padded[1:-1, :-1])
    sides += [np.column_stack([x, y + part]) for part in (0, 0.5, 1)]
    return np.unique(np.concatenate(sides), axis=0)


def assert_covered(cover, points):
    tiles = np.unique(points // 1.0, axis=0, return_inverse=True)[1].ravel()
    for tile in range(tiles.max(initial=-1) + 1):
        group = points[tiles == tile]
        assert gap_to_cover(group, near(cover, group[0], 1.5)).max() <= 0


@settings(max_examples=100, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 2**32 - 1),
    shape=st.tuples(st.integers(1, 28), st.integers(1, 28)),
    smoothness=st.sampled_from([0, 0.7, 2.5]),
    origin=st.sampled_from(ORIGINS),
    unknown=st.booleans(),
)
def test_the_whole_boundary_is_covered_within_the_tolerance(
    seed, shape, smoothness, origin, unknown
):
    random = np.random.default_rng(seed)
    field = ndimage.gaussian_filter(random.normal(size=shape), smoothness)
    cells = np.where(field > 0, 50, 49).astype(np.int8)
    cells[random.random(shape) < 0.02] = -1
    blocked = (cells == 50) | ((cells == -1) & unknown)
    cover = GridCover(cells, 0.1, origin, unknown_is_obstacle=unknown)

    boundary = in_world(boundary_points(blocked, unknown) * 0.1, origin)
    assert (gap_to_cover(boundary, near(cover)) <= 0).all()
    assert (near(cover)[:, 4] <= 0.075 + 1e-7).all()

    for column, row in random.uniform(-3, 30, (10, 2)):
        position = in_world([column * 0.1, row * 0.1], origin)
        inside = 0 <= row < shape[0] and 0 <= column < shape[1]
        assert blocks(cover, position) == (blocked[int(row), int(column)] if inside else unknown)
        reach = random.uniform(0, 1)
        within = near(cover)[capsule_gaps([position], near(cover))[0] <= reach]
        assert set(map(tuple, within)) <= set(map(tuple, near(cover, position, reach)))


def test_outlines_longer_than_a_batch_are_covered():
    cells = np.where(np.random.default_rng(0).random((120, 120)) < 0.45, 100, 0)
    points = in_world(boundary_points(cells == 100, True) * 0.2, ORIGINS[1])
    assert_covered(GridCover(cells, 0.2, ORIGINS[1]), points[::3])


def test_straight_walls_cost_nothing():
    cells = np.zeros((60, 400), np.int8)
    cells[:20, 100] = cells[30, 200:215] = cells[40:45, 300:310] = 100
    cover = GridCover(cells, 0.05, ORIGINS[1])
    assert near(cover)[:, 4].max() < 1e-12
    assert len(near(cover)) == 16
    assert len(near(cover, in_world([0.1, 0.1], ORIGINS[1]), 0.2)) == 2
    assert len(near(cover, [0, 0], np.inf)) == 16


@pytest.mark.parametrize("slope", [0.1, 0.37, 0.5, 0.9, 1.0])
def test_a_slanted_wall_takes_few_capsules_and_less_than_a_cell(slope):
    rows, columns = np.indices((250, 200))
    cover = GridCover(np.where(rows < 20 + slope * columns, 100, 0), 1.0, ORIGINS[0])
    assert len(near(cover)) <= 12
    x = np.linspace(10, 190, 50)
    # The staircase's outer corners reach at most one cell above this line.
    above = np.column_stack([x, 20 + slope * x + 1 + np.hypot(1, slope)])
    assert gap_to_cover(above, near(cover)).min() > 0


def test_an_empty_map_blocks_nothing():
    cover = GridCover(np.zeros((3, 3), np.int8), 1.0, ORIGINS[0], unknown_is_obstacle=False)
    assert near(cover, [1, 1], 10).shape == (0, 5)
    assert not blocks(cover, [50, 50])
    assert blocks(cover, [np.nan, 1])


def test_values_outside_the_convention_are_blocked():
    cover = GridCover([[-2, -1, 127]], 1.0, ORIGINS[0], unknown_is_obstacle=False)
    assert [blocks(cover, [x, 0.5]) for x in (0.5, 1.5, 2.5)] == [True, False, True]


@pytest.mark.parametrize(
    "change",
    [
        {"cells": [0, 0]},
        {"cells": [[]]},
        {"cells": [[0], [0, 0]]},
        {"cells": [[True]]},
        {"cells": [[np.nan]]},
        {"resolution": 0.0},
        {"resolution": np.nan},
        {"origin": (0, 0)},
        {"origin": (0, 0, np.inf)},
    ],
    ids=str,
)
def test_bad_input_names_its_field(change):
    with pytest.raises(InputError, match=next(iter(change))):
        GridCover(**{"cells": [[0]], "resolution": 1.0, "origin": (0, 0, 0)} | change)


def test_a_real_circuit_is_covered_with_few_capsules(shared):
    folder = shared / "tracks" / "oschersleben"
    grid = read_map(folder / "Oschersleben_map.yaml")
    cover = GridCover(grid.cells, grid.resolution, grid.origin)
    points = boundary_points(grid.cells != 0, True)[::7] * grid.resolution
    assert_covered(cover, in_world(points, grid.origin))
    line = read_points(folder / "Oschersleben_centerline.csv")
    assert max(len(near(cover, point, 6.0)) for point in line) < 256
