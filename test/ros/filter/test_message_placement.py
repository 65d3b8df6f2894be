"""Where the node puts what it hears. Messages and transforms travel over real topics."""

import math
from importlib.util import find_spec

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.capsule_distance import gap_to_cover

from support.robot import Robot, RosGraph  # isort: skip

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, Quaternion, TransformStamped
from nav_msgs.msg import Path

from linrax_ros.ros.filter.inputs import Inputs
from linrax_ros.sensing.node_settings import NodeSettings

needs_tf2 = pytest.mark.skipif(not find_spec("tf2_ros"), reason="tf2_ros is not installed")
MOUNTS = [f"base_link lidar_{index} 0 {index} 0" for index in range(4)]


class Bench:
    """The inputs, on a clock that the test sets, so that no result depends on timing."""

    def __init__(self, graph, supervisor, **wiring):
        self.graph, self.supervisor, self.inbox = graph, supervisor, supervisor.inbox
        self.robot = Robot(graph)
        self.robot.streams.clear()
        self.now = self.robot.clock()
        self.robot.clock = lambda: self.now
        wiring = NodeSettings(fixed_transforms=MOUNTS, transform_timeout=600, **wiring)
        self.inputs = Inputs(graph.probe, wiring)
        self._publishers, self._broadcasters = {}, {}

    def send(self, topic, message):
        if topic not in self._publishers:
            self._publishers[topic] = self.graph.publisher(type(message), topic)
        self._publishers[topic].publish(message)

    def transform(self, parent, child, x=0.0, yaw=0.0, pitch=0.0, roll=0.0, static=False):
        import tf2_ros

        if static not in self._broadcasters:
            kind = tf2_ros.StaticTransformBroadcaster if static else tf2_ros.TransformBroadcaster
            self._broadcasters[static] = kind(self.graph.probe)
            sender = self._broadcasters[static].pub_tf
            self.graph.wait_until(sender.get_subscription_count, "a listener")
        message = TransformStamped(header=self.robot.header(parent), child_frame_id=child)
        message.transform.translation.x = float(x)
        parts = Rotation.from_euler("ZYX", [yaw, pitch, roll]).as_quat().tolist()
        message.transform.rotation = Quaternion(**dict(zip("xyzw", parts, strict=True)))
        self._broadcasters[static].sendTransform(message)

    def drive_to(self, x, later=0.1):
        self.now += later
        self.send("odom", self.robot.odometry(float(x)))
        if find_spec("tf2_ros"):
            self.transform("odom", "base_link", x)
        self.until(lambda: self.inbox.odometry and self.inbox.odometry.state[0] == x)

    def until(self, condition):
        def holds():
            self.inputs.fill(self.inbox, lambda: self.now)
            return condition()

        return self.graph.wait_until(holds, timeout=10)

    def settle(self):
        """Give the inputs every chance to move something that should stay."""
        self.graph.spin_for(0.2)
        self.until(lambda: True)

    def capsules(self, source):
        cover = self.until(lambda: self.inbox.covers.get(source))
        return cover.rows(np.zeros(2), 100.0, self.now)[:, :5]

    def covers(self, source, point, within=0.2):
        """Is the point covered, by a capsule whose axis is close to it?"""
        capsules = self.capsules(source)
        axes = capsules * [1, 1, 1, 1, 0]
        return gap_to_cover([point], capsules) <= 1e-9 and gap_to_cover([point], axes) < within

    def scan(self, frame, degrees=0, distance=2.0):
        ranges = [math.inf] * 360
        ranges[degrees] = distance
        self.send("scan", self.robot.scan(ranges, frame))


@pytest.fixture
def make_bench(base):
    with RosGraph() as graph:
        made = []

        def make(**wiring):
            made.append(Bench(graph, base, **wiring))
            return made[-1]

        yield make
        for each in made:
            each.inputs.close()


@pytest.fixture
def bench(make_bench):
    made = make_bench()
    made.drive_to(0)
    return made


def test_a_list_from_a_fixed_mount_stays_behind(bench):
    bench.send("obstacles", bench.robot.obstacles([(2, 0)], frame="lidar_1"))
    assert bench.covers("obstacles", (2, 1))
    bench.drive_to(1)
    bench.settle()
    assert bench.covers("obstacles", (2, 1))


def test_moving_obstacles_without_a_stamp_are_refused(bench):
    message = bench.robot.obstacles([(2, 0)])
    message.header.stamp, message.obstacles[0].velocity.x = Time(), 1.0
    bench.send("obstacles", message)
    assert "stamp: is zero" in str(bench.until(lambda: bench.inbox.notice(bench.now)))
    assert bench.inbox.sensing_fault(bench.now).reason == "bad_value"
    assert not bench.inbox.covers


def test_lidars_that_publish_together_are_all_heard(bench):
    for index in range(len(MOUNTS)):
        bench.scan(f"lidar_{index}")
    bench.settle()
    assert all(bench.covers(f"scan lidar_{index}", (2, index)) for index in range(len(MOUNTS)))


@needs_tf2
@pytest.mark.parametrize("parent", ["base_link", "odom"])
def test_a_list_from_a_moving_frame_stays_where_it_was_seen(bench, parent):
    bench.transform(parent, "camera")
    bench.send("obstacles", bench.robot.obstacles([(2, 0)], frame="camera"))
    assert bench.covers("obstacles", (2, 0))
    bench.drive_to(1)
    bench.transform(parent, "camera", 0.5, yaw=1.0)
    bench.settle()
    assert bench.covers("obstacles", (2, 0))
    x, y, yaw = bench.supervisor.settings.measurement_error
    assert bench.capsules("obstacles")[0, 4] >= math.hypot(x, y) + 2 * yaw


@needs_tf2
def test_a_path_from_a_moving_frame_stays_where_it_was_planned(bench):
    bench.transform("base_link", "camera")
    path = Path(header=bench.robot.header("camera"), poses=[PoseStamped(), PoseStamped()])
    path.poses[1].pose.position.x = 5.0
    bench.send("plan", path)
    bench.until(lambda: bench.inbox.nominal)
    bench.drive_to(1)
    bench.transform("base_link", "camera", yaw=1.0)
    bench.settle()
    rows = bench.inbox.nominal.reference(bench.supervisor.settings, bench.now, np.zeros(3))
    assert rows.states[:, 1:] == pytest.approx(0)


@needs_tf2
def test_a_list_in_the_maps_frame_follows_the_localisation(bench):
    bench.transform("map", "odom", 1)
    bench.send("obstacles", bench.robot.obstacles([(3, 0)], frame="map"))
    assert bench.covers("obstacles", (2, 0))
    bench.drive_to(1)
    bench.transform("map", "odom", 1.5)
    assert bench.until(lambda: bench.covers("obstacles", (1.5, 0)))


@needs_tf2
def test_a_scan_from_a_turning_mount_waits_for_the_transform_at_its_stamp(bench):
    bench.transform("base_link", "laser")
    bench.drive_to(0.0, later=0.05)
    bench.scan("laser")
    bench.settle()
    assert "scan laser" not in bench.inbox.covers
    assert "scan laser" in str(bench.inbox.sensing_fault(bench.now))
    bench.now += 0.05
    bench.scan("laser", 180)  # A newer one must not push it out.
    bench.now -= 0.01
    bench.transform("base_link", "laser", yaw=0.9)
    bench.now += 0.01
    assert bench.covers("scan laser", (2 * math.cos(0.5), 2 * math.sin(0.5)))


@needs_tf2
def test_a_lidar_may_hang_upside_down(bench):
    bench.transform("base_link", "laser", 0.2, yaw=math.pi / 2, roll=math.pi, static=True)
    bench.settle()
    bench.scan("laser", 90)
    assert bench.covers("scan laser", (2.2, 0))


@needs_tf2
@pytest.mark.parametrize("degrees", [0, 45, 90])
def test_a_tilted_lidar_never_puts_a_return_too_far(bench, degrees):
    bench.transform("base_link", "laser", pitch=0.3, roll=0.3, static=True)
    bench.settle()
    bench.scan("laser", degrees, 5.0)
    beam = 5 * np.array([math.cos(math.radians(degrees)), math.sin(math.radians(degrees)), 0])
    assert bench.covers("scan laser", Rotation.from_euler("YX", [0.3, 0.3]).apply(beam)[:2], 1)


@needs_tf2
def test_a_stamp_older_than_every_transform_is_refused(bench):
    bench.transform("odom", "camera")
    bench.settle()
    bench.send("obstacles", bench.robot.obstacles([(2, 0)], frame="camera", age=0.1))
    assert bench.until(lambda: bench.inbox.notice(bench.now)).reason == "wrong_frame"
    assert not bench.inbox.covers


@needs_tf2
def test_the_filter_cannot_work_in_a_frame_on_the_vehicle(make_bench):
    bench = make_bench(frame="base_link")
    bench.transform("odom", "base_link")
    bench.settle()
    bench.send("odom", bench.robot.odometry())
    assert "moves with the vehicle" in str(bench.until(lambda: bench.inbox.notice(bench.now)))
