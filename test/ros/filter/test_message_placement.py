"""Where the node puts what it hears. Messages and transforms travel over real topics."""

import inspect
import math
from importlib.util import find_spec

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.capsule_distance import gap_to_cover

from support.robot import Robot, RosGraph  # isort: skip

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point32, Polygon, PoseStamped, Quaternion, TransformStamped
from linrax_ros_interfaces.msg import ObstacleArray
from nav_msgs.msg import OccupancyGrid, Path
from rclpy import subscription
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import PointCloud2, PointField, Range

from benchmarks.scenes import BASE
from linrax_ros.ros.filter.inputs import Inputs
from linrax_ros.safety.supervision.inbox import Inbox
from linrax_ros.sensing.node_settings import NodeSettings
from linrax_ros.sensing.sensor_settings import read_sensors

needs_tf2 = pytest.mark.skipif(not find_spec("tf2_ros"), reason="tf2_ros is not installed")
NAMES_PUBLISHERS = "publisher_gid" in inspect.getsource(subscription)
MOUNTS = [f"base_link lidar_{index} 0 {index} 0" for index in range(4)]


class Bench:
    """The inputs, on a clock that the test sets, so that no result depends on timing."""

    def __init__(self, graph, values=(), **wiring):
        self.graph, self.inbox = graph, Inbox(BASE)
        self.robot = Robot(graph)
        self.robot.streams.clear()
        self.now = self.robot.clock()
        self.robot.clock = lambda: self.now
        wiring = NodeSettings(fixed_transforms=MOUNTS, transform_timeout=600, **wiring)
        self.inputs = Inputs(graph.probe, wiring, read_sensors(wiring.sensors, dict(values)))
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
            self.inputs.follow_publishers()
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
def make_bench():
    with RosGraph() as graph:
        made = []

        def make(**wiring):
            made.append(Bench(graph, **wiring))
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


def test_a_standing_list_that_is_sent_again_is_fresh_and_any_change_is_read(bench):
    bench.send("obstacles", bench.robot.obstacles([(2, 0)]))
    first = bench.until(lambda: bench.inbox.covers.get("obstacles"))
    stale_at = bench.inbox.stale_at("obstacles")
    bench.drive_to(0.1)
    bench.send("obstacles", bench.robot.obstacles([(2, 0)]))
    bench.until(lambda: bench.inbox.stale_at("obstacles") > stale_at + 0.09)
    bench.drive_to(0.2)
    bench.send("obstacles", bench.robot.obstacles([(2, 1e-3)]))
    bench.until(lambda: bench.capsules("obstacles")[0, 1] == 1e-3)
    assert first.rows(np.zeros(2), 100.0, bench.now)[0, 1] == 0


def test_a_list_that_repeats_itself_moves_with_its_frame_and_its_stamp(bench):
    for x in (0.0, 1.0):
        bench.drive_to(x)
        bench.send("obstacles", bench.robot.obstacles([(2, 0)], frame="base_link"))
        bench.until(
            lambda x=x: "obstacles" in bench.inbox.covers and bench.covers("obstacles", (2 + x, 0))
        )
    for x in (1.1, 1.2):
        bench.drive_to(x, later=1.0)
        message = bench.robot.obstacles([(5, 5)])
        message.obstacles[0].velocity.x = 1.0
        bench.send("obstacles", message)
        bench.until(lambda: bench.covers("obstacles", (5, 5)))


@pytest.mark.parametrize("simulated", [False, True])
def test_odometry_ahead_of_a_simulated_clock_waits_for_it(bench, simulated):
    bench.graph.probe.set_parameters([Parameter("use_sim_time", value=simulated)])
    bench.now += 0.11
    ahead = bench.robot.odometry(0.2)
    bench.now -= 0.01
    bench.send("odom", bench.robot.odometry(0.1))
    bench.send("odom", ahead)
    bench.until(lambda: bench.inbox.odometry.state[0] > 0)
    bench.settle()
    assert bench.inbox.odometry.state[0] == (0.1 if simulated else 0.2)
    stamp, bench.now = bench.now + 0.01 * simulated, bench.now + 0.02
    bench.until(lambda: bench.inbox.odometry.state[0] == 0.2)
    assert bench.inbox.odometry.stamp == pytest.approx(stamp, abs=1e-6)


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


@pytest.mark.skipif(not NAMES_PUBLISHERS, reason="this rclpy does not tell who sent a message")
def test_each_publisher_of_obstacles_is_kept_until_another_takes_its_place(bench):
    def publisher_of(point):
        publisher = bench.graph.publisher(ObstacleArray, "obstacles")
        publisher.publish(bench.robot.obstacles([point]))
        return publisher

    first = publisher_of((2, 0))
    assert bench.covers("obstacles", (2, 0))
    second = publisher_of((3, 0))
    assert bench.covers("obstacles 2", (3, 0))
    first.publish(bench.robot.obstacles([(2.5, 0)]))
    assert bench.until(lambda: bench.covers("obstacles", (2.5, 0)))

    bench.graph.probe.destroy_publisher(first)
    bench.drive_to(0.1, later=1.0)
    second.publish(bench.robot.obstacles([(3.5, 0)]))
    bench.until(lambda: bench.covers("obstacles 2", (3.5, 0)))
    assert str(bench.inbox.sensing_fault(bench.now)).startswith("obstacles: the newest stamp")
    publisher_of((4, 0))
    bench.until(lambda: not bench.inbox.sensing_fault(bench.now))
    assert set(bench.inbox.covers) == {"obstacles 2", "obstacles 3"}


def test_listed_sensors_and_the_footprint_are_waited_for_and_placed(make_bench):
    values = {"front.kind": "scan", "front.topic": "scan", "sonar.kind": "range"}
    names = ["front", "sonar", "cloud", "costmap"]
    bench = make_bench(values=values, sensors=names, footprint_topic="outline")
    bench.drive_to(0)
    header, corners = bench.robot.header, ((0.3, 0.0), (-0.1, 0.2), (-0.1, -0.2))
    fields = [PointField(name=name, offset=4 * i, datatype=7) for i, name in enumerate("xyz")]
    cloud = PointCloud2(header=header("lidar_1"), height=1, width=1, fields=fields, point_step=12)
    cloud.data = np.float32([3, 0, 0.3]).tobytes()
    grid = OccupancyGrid(header=header("odom"), data=[99, 0, 0, 100])
    grid.info.width, grid.info.height, grid.info.resolution = 4, 1, 0.5
    sonar = Range(header=header("lidar_2"), field_of_view=0.5, max_range=4.0, range=1.0)
    for awaited, topic, message in (
        ("footprint", "outline", Polygon(points=[Point32(x=x, y=y) for x, y in corners])),
        ("scan:front", "scan", bench.robot.scan([2.0] * 360)),
        ("range:sonar", "sonar", sonar),
        ("cloud", "cloud", cloud),
        ("costmap", "costmap", grid),
    ):
        bench.until(lambda name=awaited: str(bench.inbox.sensing_fault(bench.now)).startswith(name))
        publisher = bench.graph.probe.create_publisher(type(message), topic, 1)
        bench.until(
            lambda name=awaited, publisher=publisher, message=message: (
                publisher.publish(message)
                or not str(bench.inbox.sensing_fault(bench.now)).startswith(name)
            )
        )
    bench.until(lambda: not bench.inbox.sensing_fault(bench.now))
    assert np.allclose(bench.inputs.pipeline.footprint.corners, corners)
    assert "scan base_link" not in bench.inbox.covers
    assert bench.covers("scan:front base_link", (2, 0))
    assert bench.covers("range:sonar lidar_2", (1, 2))
    assert bench.covers("cloud lidar_1", (3, 1))
    assert bench.covers("costmap", (1.5, 0.25), within=0.5)
    assert not bench.covers("costmap", (0.5, 0.25), within=0.5)


@pytest.mark.skipif(not find_spec("map_msgs"), reason="map_msgs is not installed")
def test_a_costmap_follows_its_updates(make_bench):
    from map_msgs.msg import OccupancyGridUpdate

    bench = make_bench(sensors=["costmap"])
    bench.drive_to(0)
    grid = OccupancyGrid(header=bench.robot.header("odom"), data=[0] * 4)
    grid.info.width, grid.info.height, grid.info.resolution = 4, 1, 0.5
    bench.send("costmap", grid)
    assert not len(bench.capsules("costmap"))
    bench.send("costmap_updates", OccupancyGridUpdate(x=3, width=1, height=1, data=[100]))
    bench.until(lambda: len(bench.capsules("costmap")))
    assert bench.covers("costmap", (1.5, 0.25), within=0.5)


@pytest.mark.skipif(not find_spec("map_msgs"), reason="map_msgs is not installed")
def test_a_latched_costmap_is_patched_refused_after_a_misfit_and_then_replaced(make_bench):
    from map_msgs.msg import OccupancyGridUpdate

    topic = "local_costmap/costmap"
    bench = make_bench(sensors=["local"], values={"local.kind": "costmap", "local.topic": topic})
    bench.drive_to(0)
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)  # as in Nav2
    grids = bench.graph.probe.create_publisher(OccupancyGrid, topic, latched)
    updates = bench.graph.probe.create_publisher(OccupancyGridUpdate, f"{topic}_updates", latched)
    grid = OccupancyGrid(header=bench.robot.header("odom"), data=[0, 100, 0, 0])
    grid.info.width, grid.info.height, grid.info.resolution = 4, 1, 0.5

    def blocks_only(x):
        return [each for each in (0.75, 1.75) if bench.covers("costmap:local", (each, 0), 1)] == [x]

    grids.publish(grid)
    bench.until(lambda: blocks_only(0.75))
    updates.publish(OccupancyGridUpdate(x=1, width=3, height=1, data=[0, 99, 100]))
    bench.until(lambda: blocks_only(1.75))
    updates.publish(OccupancyGridUpdate(x=4, width=1, height=1, data=[100]))
    bench.until(lambda: "reaches past the grid" in str(bench.inbox.sensing_fault(bench.now)))
    grids.publish(grid)
    bench.until(lambda: not bench.inbox.sensing_fault(bench.now) and blocks_only(0.75))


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
    x, y, yaw = BASE.measurement_error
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
    rows = bench.inbox.nominal.reference(BASE, bench.now, np.zeros(3))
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
