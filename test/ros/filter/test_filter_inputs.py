"""What robots publish, through two namespaced filters that run side by side."""

import math
from importlib.util import find_spec
from itertools import pairwise

import numpy as np
import pytest

from support.robot import TURTLEBOT, Robot, RosGraph  # isort: skip

from geometry_msgs.msg import PoseStamped, TransformStamped, Twist
from linrax_ros_interfaces.msg import Trajectory
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import Marker, MarkerArray

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
FRAMES = ["base_link laser 0.5 0 1.5707963", "odom map 10 0 3.1415927"]
FOOTPRINT = 0.18


@pytest.fixture(scope="module")
def robots():
    with RosGraph() as graph:
        pair = Robot(graph, "/left"), Robot(graph, "/right", output=Twist)
        del pair[1].streams["cmd_vel_in"]
        own = {"fixed_transforms": FRAMES, "obstacle_timeout": 0}, {"cmd_vel_stamped": False}
        for robot, parameters in zip(pair, own, strict=True):
            namespace = robot.prefix.rstrip("/")
            files = "--params-file", TURTLEBOT
            graph.start("safety_filter", *files, parameters=parameters, namespace=namespace)
            graph.wait_until(lambda robot=robot: robot.commands, "a command", timeout=300)
        yield pair


@pytest.fixture
def robot(robots):
    robots[0].expect(certified=True)
    yield robots[0]
    robots[0].behave()


def expect_gap(robot, distance, slack=0.1):
    """Wait until the nearest obstacle is thought to be about this far, and never farther."""
    gap = distance - FOOTPRINT
    return robot.expect(lambda status: gap - slack < status.clearance < gap, certified=True)


def test_each_filter_passes_its_own_safe_twist_unchanged(robots):
    left, right = robots
    plain = Twist()
    plain.linear.x, plain.angular.z = 0.123, -0.456
    left.streams["cmd_vel_in"] = lambda: left.twist(0.2, 0.1)
    right.streams["cmd_vel_in"] = lambda: plain
    left.graph.wait_until(lambda: plain in right.twists[-1:], "the plain twist")
    left.graph.wait_until(lambda: left.twists[-1].twist == left.twist(0.2, 0.1).twist, "the other")
    assert left.twists[-1].header.frame_id == "base_link"
    assert left.statuses[-1].method == "linearized"
    assert left.statuses[-1].device
    left.behave()
    right.streams.clear()


def test_a_twist_at_a_wall_is_nudged(robot):
    # This robot never moves, so any command but a stop would contradict its odometry.
    robot.streams["obstacles"] = lambda: robot.obstacles([(0.28, -5), (0.28, 5)])
    expect_gap(robot, 0.28)
    robot.streams["cmd_vel_in"] = lambda: robot.twist(0.3)
    status = robot.expect(lambda status: status.nudge[0] > 0.05, mode="nudged", certified=True)
    assert status.clearance > 0
    assert abs(robot.commands[-1].inputs[0]) < 0.02


@pytest.mark.parametrize(("frame", "point"), [("map", (10, 1)), ("laser", (1, 0.5))])
def test_obstacles_are_placed_by_their_frame(robot, frame, point):
    robot.expect(lambda status: status.clearance > 1)
    robot.streams["obstacles"] = lambda: robot.obstacles([point], frame=frame)
    expect_gap(robot, 1.0, slack=0.15)


@pytest.mark.skipif(not find_spec("tf2_ros"), reason="tf2_ros is not installed")
def test_a_frame_from_tf2_is_followed(robot):
    from tf2_ros import TransformBroadcaster

    broadcaster = TransformBroadcaster(robot.graph.probe)

    def seen_from(y):
        transform = TransformStamped(header=robot.header("odom"), child_frame_id="camera")
        transform.transform.translation.y = y
        broadcaster.sendTransform(transform)
        return robot.obstacles([(0, 0)], frame="camera")

    for y in (1.2, 0.7):
        robot.streams["obstacles"] = lambda y=y: seen_from(y)
        expect_gap(robot, y)
    robot.streams["obstacles"] = lambda: robot.obstacles(frame="camera")
    robot.expect_fault("wrong_frame", "uncertified", "'camera'")


def test_a_latched_path_in_another_frame_is_followed(robot):
    del robot.streams["cmd_vel_in"]
    robot.expect(reason="nominal_silent")
    plans = robot.graph.listen(Trajectory, "/left/safety_filter/filtered_trajectory")
    path = Path(header=robot.header("map"), poses=[PoseStamped() for _ in range(3)])
    for each, (x, y) in zip(path.poses, [(10.0, 0.0), (9.9, -0.1), (7.0, -3.0)], strict=True):
        each.pose.position.x, each.pose.position.y = x, y
    robot.graph.probe.create_publisher(Path, "/left/plan", LATCHED).publish(path)
    robot.graph.wait_until(
        lambda: plans and plans[-1].states and plans[-1].states[-3] > 0.5, "a plan"
    )
    x, y, heading = plans[-1].states[-3:]
    assert (y, heading) == pytest.approx((x, math.pi / 4), abs=0.15)
    assert plans[-1].header.frame_id == "odom"


def test_markers_show_the_plan_and_leave_nothing_stale(robot):
    arrays = robot.graph.listen(MarkerArray, "/left/safety_filter/markers")

    def shown():
        latest = {each.ns: each.action for array in arrays for each in array.markers}
        return {name for name, action in latest.items() if action == Marker.ADD}

    everything = {"tube", "nominal", "filtered", "obstacles", "footprint", "mode"}
    robot.streams["obstacles"] = lambda: robot.obstacles([(0, 1)], radius=0.1)
    robot.graph.wait_until(lambda: arrays and shown() == everything, "every marker")
    markers = arrays[-1].markers
    assert len({(each.ns, each.id) for each in markers}) == len(markers)
    assert {each.header.frame_id for each in markers} == {"odom"}
    colour = markers[-1].color
    del robot.streams["odom"]
    robot.graph.wait_until(lambda: shown() == {"footprint", "mode"}, "the plan to vanish")
    assert arrays[-1].markers[-1].color != colour


def test_markers_of_one_mode_keep_to_their_period(robot):
    arrays = robot.graph.listen(MarkerArray, "/left/safety_filter/markers")
    robot.graph.wait_until(lambda: len(arrays) > 12, "markers")
    labels = [each.markers[-1] for each in arrays]
    times = [each.header.stamp.sec + 1e-9 * each.header.stamp.nanosec for each in labels]
    same_mode = [a.color == b.color for a, b in pairwise(labels)]
    assert np.diff(times)[same_mode].min() > 0.074


def test_a_scan_is_placed_by_its_mounting_and_read_by_rep_117(robot):
    ranges = [math.inf] * 360
    ranges[90], ranges[10], ranges[20], ranges[30] = 1.5, math.nan, 0.0, 9.0
    robot.streams["scan"] = lambda: robot.scan(ranges, "laser")
    expect_gap(robot, 1.0, slack=0.2)
    ranges[90] = -math.inf
    expect_gap(robot, 0.4, slack=0.2)
    for bad, reason in (
        ([math.nan] * 360, "not_finite"),
        ([], "empty_message"),
        ([1.0], "ragged_message"),
    ):
        robot.streams["scan"] = lambda bad=bad: robot.scan(bad, "laser")
        robot.expect_fault(reason, "uncertified", "scan laser: ranges")
    robot.streams["scan"] = lambda: robot.scan([math.inf] * 360, "laser")
    robot.expect(lambda status: status.clearance > 1, certified=True)


def test_a_latched_map_with_a_rotated_origin_is_an_obstacle(robot):
    cells = np.zeros((80, 80), np.int8)
    cells[48:50, 30:50] = 100
    grid = OccupancyGrid(header=robot.header("odom"), data=cells.ravel().tolist())
    info = grid.info
    info.width, info.height, info.resolution = 80, 80, 0.1
    info.origin.position.x, info.origin.position.y = 4.0, -4.0
    info.origin.orientation.z = info.origin.orientation.w = math.sqrt(0.5)
    maps = robot.graph.probe.create_publisher(OccupancyGrid, "/left/map", LATCHED)
    maps.publish(grid)
    expect_gap(robot, 0.8)
    info.width = 79
    maps.publish(grid)
    robot.expect_fault("ragged_message", "uncertified", "map: data")
    cells[:] = 0
    cells[40, 45] = -1
    info.width, grid.data = 80, cells.ravel().tolist()
    maps.publish(grid)
    expect_gap(robot, 0.5, slack=0.15)
    grid.data = [0] * 6400
    maps.publish(grid)
