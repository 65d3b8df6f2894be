import numpy as np
import pytest

from linrax_ros.files import MapImage
from linrax_ros.safety import Obstacle, Settings, Twist
from linrax_ros.sim import Scenario, lidar
from linrax_ros.sim.world import World


@pytest.mark.parametrize("count", [720, 1080])
def test_each_beam_ends_on_the_first_thing_that_it_meets(count):
    cells = np.zeros((60, 80), np.int8)
    cells[10:14, 20:50] = cells[40:43, 5:9] = 100
    image = MapImage(cells, 0.1, (-2.0, -4.0, 0.4))
    shapes = Obstacle([(1, 1.5)], 0.3), Obstacle([(2, -1), (3, 0), (2.2, 0.1)], 0.05)
    scenario = Scenario(Settings(), np.zeros(4), Twist(0, 0), shapes, image)
    world, pose = World(scenario, np.random.default_rng(0)), np.array([0.3, 0.2, 2.0])

    scan = lidar.take_scan(world, pose, 0, count)
    assert len(scan.ranges) == count
    angles = pose[2] + scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
    beams = np.c_[np.cos(angles), np.sin(angles)] * scan.ranges[:, None]
    times = np.zeros(len(angles))
    assert np.abs(world.distances(pose[:2] + beams * (1 - 1e-9), times)).max() < 1e-6
    for share in np.linspace(0.05, 0.99, 30):
        assert world.distances(pose[:2] + share * beams, times).min() > 0
