import numpy as np
import pytest

from linrax_ros.safety import Obstacle, ObstacleList, Path, Settings
from linrax_ros.safety.nominals.placed import PlacedNominal
from linrax_ros.safety.obstacles.placed import PlacedCover
from linrax_ros.safety.pose import Placement, Pose

SETTINGS = Settings(speed=2.0)


def circle(angles):
    return 5 * np.c_[np.cos(angles), np.sin(angles)]


@pytest.mark.parametrize(("end", "closed"), [(2.0, True), (1.96, True), (1.5, False)])
def test_a_path_that_comes_back_is_closed(end, closed):
    assert Path(circle(np.linspace(0, end * np.pi, 50))).closed == closed


def test_uneven_and_repeated_points_give_an_even_reference():
    angles = np.sort(np.r_[np.random.default_rng(0).uniform(0, 2 * np.pi, 600), 0, 0, 2 * np.pi])
    state = np.array([*circle([-0.2])[0], np.pi / 2 - 0.2, 2])
    rows = Path(circle(angles)).reference(SETTINGS, 0, state)
    np.testing.assert_allclose(np.hypot(*np.diff(rows.states[:, :2].T)), rows.spacing, rtol=0.02)
    np.testing.assert_allclose(rows.twists, np.broadcast_to([2, 0.4], (76, 2)), atol=0.1)


def test_an_open_path_ends_at_rest():
    rows = Path([(0, 0), (2, 0)]).reference(SETTINGS, 0, np.zeros(4))
    assert rows.twists[0, 0] > 1.9
    assert (rows.twists[-1, 0], rows.states[-1, 0]) == (0, 2)


def test_at_a_crossing_it_keeps_to_its_own_pass():
    path = Path([(-3, 0), (3, 0), (3, 3), (0, 3), (0, -3)])
    places = [path.locate(np.array([x, 0.1, 0, 1])) for x in np.linspace(-1, 1, 41)]
    np.testing.assert_allclose(places, np.linspace(2, 4, 41), atol=1e-6)


def test_a_path_in_another_frame_is_followed_where_it_lies():
    pose = Pose(10, -4, 2.5)
    points = circle(np.linspace(0, 3, 40))
    state = np.array([*pose.place(points[5]), 0, 1])
    placed = PlacedNominal(Path(points), pose).reference(SETTINGS, 0, state)
    direct = Path(pose.place(points)).reference(SETTINGS, 0, state)
    np.testing.assert_allclose(placed.states[:, :2], direct.states[:, :2], atol=1e-9)


def test_a_cover_grows_by_the_doubt_about_its_frame():
    cover = ObstacleList([Obstacle([(4, 0)], 0.1, velocity=(1, 0))])
    placed = PlacedCover(cover, Placement(Pose(1, 1, np.pi / 2), 0.02, 0.01))
    rows = placed.rows(np.zeros(2), 10, 0)
    np.testing.assert_allclose(rows, [[1, 5, 1, 5, 0.16, 0, 1, 0.01]], atol=1e-12)
