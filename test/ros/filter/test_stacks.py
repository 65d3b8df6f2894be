"""The wirings of docs/stacks.md, through real topics."""

import math
import sys
import time

import pytest

from support.robot import TURTLEBOT, Robot, RosGraph  # isort: skip

from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Path
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_srvs.srv import SetBool

STACKS = TURTLEBOT.parent / "stacks"
NOTHING = [math.inf] * 360
# This robot never moves, so it is only ever sent speeds within its disturbance bounds.
CRAWL = 0.01
STAMPED_BASE = """
import rclpy
from geometry_msgs.msg import TwistStamped
rclpy.init()
node = rclpy.create_node("base")
node.create_subscription(TwistStamped, "/robot/cmd_vel", lambda message: None, 1)
rclpy.spin(node)
"""


def plain(speed):
    message = Twist()
    message.linear.x = speed
    return message


class Nav2Robot(Robot):
    """It sends plain twists on `cmd_vel_smoothed`, as Jazzy's Nav2 does."""

    def behave(self):
        self.streams = {
            "odom": self.odometry,
            "cmd_vel_smoothed": lambda: plain(CRAWL),
            "scan": lambda: self.scan(NOTHING),
        }

    def face_a_wall(self):
        # There is no way round it, as any command but a stop would contradict the odometry.
        ahead = [math.cos(math.radians(bearing)) for bearing in range(360)]
        wall = [0.31 / cosine if cosine > 0.1 else math.inf for cosine in ahead]
        self.streams["scan"] = lambda: self.scan(wall)
        self.streams["cmd_vel_smoothed"] = lambda: plain(0.3)


@pytest.fixture(scope="module")
def nav2():
    with RosGraph() as graph:
        files = "--params-file", TURTLEBOT, "--params-file", STACKS / "nav2.yaml"
        robot = Nav2Robot(graph, "/robot", output=Twist)
        graph.start("safety_filter", *files, namespace="robot")
        graph.wait_until(lambda: robot.commands, "a command", timeout=300)
        yield robot


@pytest.fixture
def robot(nav2):
    nav2.expect(mode="nominal", reason="clear", certified=True)
    yield nav2
    nav2.behave()


def sent(robot, speed):
    del robot.twists[:]
    robot.graph.wait_until(lambda: plain(speed) in robot.twists, f"a plain twist of {speed}")


def test_the_output_takes_the_bases_type_and_nav2s_own_topics_are_left_alone(robot):
    sent(robot, CRAWL)
    robot.publish("plan", Path(header=robot.header("odom"), poses=[PoseStamped()]))
    counts = [robot.graph.probe.count_subscribers(f"/robot/{name}") for name in ("plan", "map")]
    assert counts == [0, 0]


def test_it_falls_silent_when_idle_and_others_may_drive(robot):
    robot.streams["cmd_vel_smoothed"] = lambda: plain(0.0)
    escapes = robot.expect(reason="clear").tube_escapes
    robot.expect(mode="inactive", reason="idle")
    robot.graph.spin_for(0.2)
    del robot.twists[:]
    robot.streams["odom"] = lambda: robot.odometry(x=0.3)
    robot.graph.spin_for(0.4)
    robot.streams["odom"] = robot.odometry
    robot.graph.spin_for(0.4)
    assert robot.twists == []
    robot.behave()
    assert robot.expect(mode="nominal", certified=True).tube_escapes == escapes


def test_switched_off_it_passes_commands_on_even_without_a_lidar(robot):
    def switch(on):
        service = "/robot/safety_filter/set_filtering"
        assert robot.graph.call(SetBool, service, SetBool.Request(data=on)).success

    robot.face_a_wall()
    robot.expect(mode="nudged", certified=True)
    switch(False)
    sent(robot, 0.3)
    del robot.streams["scan"]
    robot.graph.spin_for(0.8)
    sent(robot, 0.3)
    assert not robot.expect(mode="uncertified", reason="bypassed").certified
    assert not robot.commands[-1].certified
    switch(True)
    robot.expect_fault("obstacles_silent")
    sent(robot, 0.0)


def test_only_inside_an_exempt_zone_is_nothing_filtered(robot):
    robot.face_a_wall()
    assert robot.set_parameter(
        "exempt_zones", ["circle: {center: [0.2, 0], radius: 0.3}"]
    ).successful
    robot.expect(reason="bypassed", detail="exempt_zones[0]", certified=False)
    sent(robot, 0.3)
    assert robot.set_parameter("exempt_frame", "map").successful
    robot.expect(reason="wrong_frame", detail="exempt_frame", mode="nudged")
    assert robot.set_parameter("exempt_frame", "").successful
    assert robot.set_parameter(
        "exempt_zones", ["circle: {center: [0.4, 0], radius: 0.3}"]
    ).successful
    robot.expect(mode="nudged", reason="avoiding", certified=True)
    assert robot.set_parameter("exempt_zones", "").successful


def test_a_second_publisher_and_a_subscriber_of_another_type_are_reported(robot):
    assert robot.set_parameter("stop_pub_timeout", 0).successful
    rival = robot.graph.probe.create_publisher(Twist, "/robot/cmd_vel", 1)
    robot.expect_fault("output_shared", detail="also published by probe")
    robot.graph.probe.destroy_publisher(rival)
    # One process cannot use two types on a topic, so the other subscriber has its own.
    other = robot.graph.start_command([sys.executable, "-c", STAMPED_BASE])
    robot.expect_fault("output_unheard", detail="takes TwistStamped, but Twist is sent")
    other.stop()
    assert robot.set_parameter("stop_pub_timeout", 1).successful


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"deadline": Duration(seconds=1)}, "asks for a deadline"),
        ({"liveliness_lease_duration": Duration(seconds=1)}, "asks for a liveliness"),
        ({"durability": DurabilityPolicy.TRANSIENT_LOCAL}, "only latched"),
    ],
)
def test_a_subscriber_that_dds_would_not_connect_is_reported(robot, asked, cause):
    probe, profile = robot.graph.probe, QoSProfile(depth=1, **asked)
    assert robot.set_parameter("stop_pub_timeout", 0).successful
    deaf = probe.create_subscription(Twist, "/robot/cmd_vel", lambda _: None, profile)
    robot.expect_fault("output_unheard", detail=cause)
    probe.destroy_subscription(deaf)
    assert robot.set_parameter("stop_pub_timeout", 1).successful


def test_a_side_speed_is_never_called_clear(robot):
    strafe = Twist()
    strafe.linear.y = 0.2
    robot.streams["cmd_vel_smoothed"] = lambda: strafe
    assert robot.expect_fault("nominal_limited", detail="linear.y").certified


def test_in_shadow_mode_a_stock_joystick_under_simulated_time_is_judged_and_nothing_is_sent():
    with RosGraph() as graph:
        parameters = {"shadow": True, "use_sim_time": True}
        graph.start("safety_filter", "--params-file", TURTLEBOT, parameters=parameters)
        robot, now = Robot(graph), [100.0]
        robot.clock = lambda: now[0]

        def tick():
            now[0] += 0.01
            return Clock(clock=robot.header("").stamp)

        def joystick():
            message = robot.twist(0.3, frame="teleop_twist_joy")
            message.header.stamp = Time(seconds=time.time()).to_msg()
            return message

        def drives_on():
            message = robot.odometry(x=0.3 * (now[0] - 100))
            message.twist.twist.linear.x = 0.3
            return message

        robot.streams |= {"clock": tick, "cmd_vel_in": joystick, "odom": drives_on}
        graph.wait_until(
            lambda: any(each.mode == "nominal" for each in robot.statuses), "a cycle", 300
        )
        escapes, wall = robot.statuses[-1].tube_escapes, 0.3 * (now[0] - 100) + 0.7
        robot.streams["obstacles"] = lambda: robot.obstacles([(wall, -5), (wall, 5)])
        assert "shadow" in robot.expect(mode="nudged", certified=False).detail
        assert robot.expect(reason="no_safe_plan").tube_escapes == escapes
        assert [
            graph.probe.count_publishers(name) for name in ("cmd_vel", "safety_filter/command")
        ] == [0, 0]


@pytest.mark.parametrize(
    ("robot_file", "stack", "odom"),
    [("f1tenth", "f1tenth", "odom"), ("f1tenth_gym", "gym", "ego_racecar/odom")],
)
def test_a_planners_drive_reaches_the_mux_or_the_bridge_unchanged(robot_file, stack, odom):
    drive = pytest.importorskip(
        "ackermann_msgs.msg", reason="ackermann_msgs is not installed"
    ).AckermannDriveStamped
    with RosGraph() as graph:
        files = TURTLEBOT.parent / f"{robot_file}.yaml", STACKS / f"{stack}.yaml"
        graph.start("safety_filter", "--params-file", files[0], "--params-file", files[1])
        robot, heard, asked = Robot(graph), graph.listen(drive, "drive"), drive()
        asked.drive.speed, asked.drive.steering_angle = 0.015625, 0.125
        robot.streams = {
            odom: robot.odometry,
            "drive_in": lambda: asked,
            "scan": lambda: robot.scan(NOTHING),
        }
        graph.wait_until(lambda: heard and heard[-1].drive == asked.drive, "the same drive", 300)
        robot.expect(mode="nominal", certified=True)
        assert graph.probe.count_publishers("cmd_vel") == 0
