"""A moving obstacle is carried forward from when it was seen, whatever the clock's origin."""

import numpy as np
import pytest

from linrax_ros.safety import Obstacle, ObstacleList, Settings
from linrax_ros.safety.obstacles.placed import PlacedCover
from linrax_ros.safety.pose import Placement, Pose
from linrax_ros.safety.supervision.inbox import Inbox

CART = Obstacle([(2, 0)], 0.1, velocity=(1, 0))


def x_at_101(cover, source="obstacles", **stamp):
    inbox = Inbox(Settings())
    assert inbox.put_obstacles(100.5, source, cover, **stamp)
    return inbox.covers[source].rows(np.zeros(2), 1e3, 101.0)[0, 0]


@pytest.mark.parametrize("source", ["obstacles", "scan rear", "map", "static"])
def test_an_undated_list_takes_the_stamp_that_it_is_put_with(source):
    listed = ObstacleList([CART])
    placed = PlacedCover(listed, Placement(Pose(10, 0, 0)))
    assert x_at_101(listed, source, stamp=100.0) == 3
    assert x_at_101(placed, source, stamp=99.0) == 14
    assert x_at_101(listed, source) == 2.5
    assert listed.stamp == 0


@pytest.mark.parametrize("own", [0.0, 98.0])
def test_a_lists_own_stamp_is_kept(own):
    assigned = ObstacleList([CART])
    assigned.stamp = own
    for listed in (ObstacleList([CART], own), assigned):
        assert x_at_101(listed, stamp=100.0) == 103 - own
