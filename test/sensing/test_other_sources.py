"""Range sensors, costmaps, several publishers and a published footprint."""

import math

import numpy as np
import pytest
import shapely
from sensing.rig import Message, Rig, header, pose

from linrax_ros.errors import InputError
from linrax_ros.safety.obstacles import ObstacleList, Pose
from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.sensing import Costmap, CostmapSensor, RangeSensor
from linrax_ros.sensing.costmaps import CostmapStream, Update
from linrax_ros.sensing.publishers import Publishers

BODY = np.array([(0.3, 0.2), (-0.1, 0.2), (-0.1, -0.2), (0.3, -0.2)])


def ranged(distance, rig=None, **fields):
    rig = rig or Rig(["base_link sonar 0.2 0 0"]).odometry()
    fields = {"field_of_view": 0.6, "min_range": 0.1, "max_range": 1.5} | fields
    message = Message(header=header("sonar", rig.now), range=distance, **fields)
    rig.send("range", message, RangeSensor())
    return rig


def test_a_range_is_an_arc_that_does_not_confine_the_view():
    rig = ranged(1.0)
    assert rig.gap([(0.2 + math.cos(a), math.sin(a)) for a in np.linspace(-0.3, 0.3, 50)]) <= 0
    assert rig.gap([(1.0, 0)]) > 0
    assert rig.inbox.covers["range sonar"].sight(np.zeros(2), 0) == math.inf


@pytest.mark.parametrize(
    ("distance", "limits", "blocked"),
    [
        *((each, (0.1, 1.5), False) for each in (math.inf, 1.5, 2.5, 0.0)),
        *((each, (0.1, 1.5), True) for each in (-math.inf, 0.05)),
        (-math.inf, (0.1, 0.1), True),
        (math.inf, (0.1, 0.1), False),
    ],
)
def test_a_range_is_read_by_rep_117(distance, limits, blocked):
    rig = ranged(distance, min_range=limits[0], max_range=limits[1])
    assert rig.fault is None
    gap = rig.gap([(0.21, 0), (0.3, 0)])
    assert gap <= 0 if blocked else gap == math.inf


def test_a_failed_range_leaves_the_last_in_force_until_it_is_stale():
    rig = ranged(math.nan, ranged(1.0).odometry(100.1))
    assert rig.fault is None
    assert ranged(math.nan, rig.odometry(100.6)).fault.reason == "obstacles_silent"


def test_a_range_in_degrees_is_refused():
    assert "set the sensor's field_of_view" in str(ranged(1.0, field_of_view=30.0).fault)


def grid(*cells):
    info = Message(width=len(cells), height=1, resolution=1.0, origin=pose())
    return Message(header=header("odom"), info=info, data=list(cells))


def patch(x, *cells, stamp=0.0):
    return Message(header=header("", stamp), x=x, y=0, width=len(cells), height=1, data=cells)


def blocked(costmap):
    """From one cell before the grid to one after it."""
    cover = costmap.cover()
    return [int(not cover.sight(np.array([x + 0.5, 0.5]), 0)) for x in range(-1, 5)]


@pytest.mark.parametrize("unknown", [False, True])
def test_only_a_costmaps_lethal_cells_are_walls(unknown):
    costmap = Costmap(CostmapSensor(unknown_is_obstacle=unknown))
    costmap.replace(grid(99, 100, -1, 0))
    assert blocked(costmap) == [0, 0, 1, unknown, 0, 0]


def test_updates_change_a_costmap_and_keep_it_fresh():
    costmap = Costmap()
    costmap.replace(grid(100, 0, 0, 0))
    earlier = costmap.cover()
    costmap.update(patch(0, 0, 100, stamp=101.0), 101.5)
    assert (blocked(costmap), costmap.stamp) == ([0, 0, 1, 0, 0, 0], pytest.approx(101))
    costmap.update(patch(3, 100), 102.0)
    assert (blocked(costmap), costmap.stamp) == ([0, 0, 1, 0, 1, 0], 102)
    assert earlier.sight(np.array([0.5, 0.5]), 0) == 0


def test_after_a_bad_update_only_a_whole_grid_will_do():
    costmap = Costmap()
    costmap.replace(grid(0, 0, 0, 0))
    costmap.update(patch(3, 100, 100), 101.0)
    costmap.update(patch(0, 0), 102.0)
    with pytest.raises(InputError, match="reaches past the grid"):
        costmap.cover()
    costmap.replace(grid(0, 0, 0, 100))
    assert blocked(costmap) == [0, 0, 0, 0, 1, 0]


def test_updates_apply_in_the_order_of_sending_and_none_may_be_lost():
    stream = CostmapStream(Costmap())
    stream.take_update(Update(patch(0, 100), sent=1, number=1), 100.0)
    stream.take_update(Update(patch(1, 100), sent=3, number=2), 100.0)
    stream.take_grid(grid(0, 0, 0, 100), 2, 100.0)
    assert blocked(stream.costmap) == [0, 0, 1, 0, 1, 0]
    stream.take_update(Update(patch(1, 0), sent=5, number=4), 100.0)
    with pytest.raises(InputError, match="an update was lost"):
        stream.costmap.cover()


def test_a_second_publishers_bad_list_holds_until_it_is_heard_again():
    rig = Rig(obstacle_timeout=0).odometry()
    rig.inbox.put_obstacles(100, "obstacles", ObstacleList(), 100)
    rig.inbox.reject(100, "obstacles 2", Fault(Reason.BAD_VALUE, "radius"))
    assert str(rig.odometry(110).fault) == "obstacles 2: radius"


def test_each_sensor_is_waited_for_and_has_its_own_timeout():
    rig = Rig().odometry()
    rig.inbox.expect("costmap:local", 3.0)
    rig.inbox.expect("map:lanes", 0.0)
    rig.inbox.put_obstacles(100, "map:lanes", ObstacleList())
    assert str(rig.fault) == "costmap:local: nothing has arrived"
    rig.inbox.put_obstacles(100, "costmap:local", ObstacleList(), 100)
    assert rig.odometry(102.9).fault is None
    assert "costmap:local: the newest stamp" in str(rig.odometry(103.1).fault)


@pytest.mark.parametrize(
    ("messages", "present", "replaced"),
    [
        ("aab", "ab", []),  # One is silent.
        ("aba", "b", []),  # One has left.
        ("abac", "bc", ["list"]),
        ("abac", "c", ["list 2"]),  # A newcomer stands in for one only.
        ("aAa", "A", ["list"]),  # The same node restarted before it ended.
        ("abab", "xy", []),  # Messages and the graph name publishers differently.
    ],
)
def test_a_publisher_is_dropped_only_for_a_successor(messages, present, replaced):
    def graph(letters):
        return {each.encode() * 16: each.lower() for each in letters}

    publishers = Publishers("list")
    heard = {publishers.source_of(each.encode() * 16) for each in messages}
    assert list(publishers.replaced(graph(messages), heard)) == []
    assert list(publishers.replaced(graph(present), heard)) == replaced


def publish_footprint(rig, corners, frame="odom"):
    polygon = Message(points=[Message(x=x, y=y) for x, y in np.float32(corners).tolist()])
    rig.send("footprint", Message(header=header(frame, rig.now), polygon=polygon))
    return rig.pipeline.footprint.corners


def test_a_footprint_at_a_noisy_pose_changes_only_with_its_shape():
    rig, random, found = Rig(), np.random.default_rng(0), set()
    for tick in range(30):
        place = np.array([500 + 0.01 * tick, 3, 0.05 * tick])
        rig.odometry(100 + 0.05 * tick, place, *(np.array([0.2, 1.0]) * bool(tick)))
        noise = random.uniform(-0.004, 0.004, 3) + (tick == 9) * 0.5
        found.add(publish_footprint(rig, Pose(*place + noise).place(BODY)))
    (corners,) = found
    assert shapely.Polygon(BODY).within(shapely.Polygon(corners))
    assert np.abs(corners).max() < 0.32
    assert np.max(publish_footprint(rig, Pose(*place).place(1.02 * BODY))) > np.max(corners)


def test_a_footprint_on_the_vehicle_is_exact_and_a_bad_one_stops_it():
    rig, shifted = Rig().odometry(), np.add(BODY, (0.01, 0))
    for corners in (BODY, shifted):
        assert np.allclose(publish_footprint(rig, corners, "base_link"), corners)
    for corners in ([], BODY[:2], BODY * math.nan):
        publish_footprint(rig, corners)
        assert str(rig.fault).startswith("footprint: points:")
