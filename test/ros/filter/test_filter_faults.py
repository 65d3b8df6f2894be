"""One filter node meets every fault in turn, names each, and recovers."""

import math
import sys
from pathlib import Path

import pytest

from support.robot import TURTLEBOT, Robot, RosGraph  # isort: skip

from linrax_ros_interfaces.msg import Trajectory
from linrax_ros_interfaces.srv import SolveLP
from nav_msgs import msg as nav_msgs
from rclpy.qos import qos_profile_sensor_data

NAN = math.nan


@pytest.fixture(scope="module")
def trouble(tmp_path_factory):
    return tmp_path_factory.mktemp("trouble")


@pytest.fixture(scope="module")
def running(trouble):
    with RosGraph() as graph:
        graph.environment["TROUBLE_FOLDER"] = str(trouble)
        script = Path(__file__).parents[2] / "support" / "troubled_filter.py"
        node = graph.start_command(
            [sys.executable, script, "--ros-args", "--params-file", TURTLEBOT]
        )
        robot = Robot(graph, qos=qos_profile_sensor_data)
        graph.wait_until(lambda: robot.commands, "the first command", timeout=300)
        yield robot
        assert node.stop() == 0
        assert "Traceback" not in node.output


@pytest.fixture
def robot(running):
    running.expect(mode="nominal", certified=True)
    del running.diagnostics[:]
    yield running
    running.behave()
    running.expect(mode="nominal", certified=True)


@pytest.mark.parametrize(
    ("topic", "reason", "mode"),
    [
        ("odom", "odom_silent", "uncertified"),
        ("obstacles", "obstacles_silent", "uncertified"),
        ("cmd_vel_in", "nominal_silent", "fallback"),
    ],
)
def test_a_silent_source_stops_the_vehicle(robot, topic, reason, mode):
    del robot.streams[topic]
    robot.expect_fault(reason, mode)
    robot.graph.wait_until(lambda: robot.commands[-1].stop, "a stop")
    assert list(robot.commands[-1].inputs) == [0, 0]


BAD_MESSAGES = {
    "odom NaN": ("odom", lambda r: r.odometry(x=NAN), "not_finite", "odom: pose"),
    "odom quaternion": ("odom", lambda r: r.odometry(norm=0.0), "zero_quaternion", "odom: pose"),
    "odom frame": ("odom", lambda r: r.odometry(frame="mars"), "wrong_frame", "'mars'"),
    "odom future": ("odom", lambda r: r.odometry(age=-5), "future_stamp", "odom: stamp"),
    "odom order": ("odom", lambda r: r.odometry(age=500), "out_of_order", "odom: stamp"),
    "shape NaN": ("obstacles", lambda r: r.obstacles([(NAN, 1)]), "not_finite", "[0].points"),
    "shape empty": ("obstacles", lambda r: r.obstacles([]), "empty_message", "[0].points"),
    "radius": ("obstacles", lambda r: r.obstacles([(3, 1)], radius=-1.0), "bad_value", "radius"),
    "shape frame": ("obstacles", lambda r: r.obstacles(frame="map"), "wrong_frame", "'map'"),
    "no frame": ("obstacles", lambda r: r.obstacles(frame=""), "wrong_frame", "is empty"),
    "shape future": ("obstacles", lambda r: r.obstacles(age=-5), "future_stamp", "obstacles"),
}


@pytest.mark.parametrize("case", BAD_MESSAGES)
def test_bad_sensing_is_named_and_nothing_is_certified(robot, case):
    topic, make, reason, detail = BAD_MESSAGES[case]
    robot.streams[topic] = lambda: make(robot)
    status = robot.expect_fault(reason, None if "order" in case else "uncertified", detail)
    assert "order" in case or not status.certified


@pytest.mark.parametrize(
    ("topic", "message", "reason", "detail"),
    [
        ("nominal_trajectory", Trajectory(), "empty_message", "times"),
        ("nominal_trajectory", Trajectory(times=[0.0], inputs=[1.0]), "ragged_message", "inputs"),
        ("nominal_trajectory", Trajectory(times=[1.0, 0.0], inputs=[0.0] * 4), "out_of_order", ""),
        ("nominal_trajectory", Trajectory(times=[0.0], inputs=[NAN, 0.0]), "not_finite", "inputs"),
        ("plan", nav_msgs.Path(), "empty_message", "plan"),
    ],
)
def test_a_bad_nominal_is_named_and_ends_in_a_certified_stop(robot, topic, message, reason, detail):
    del robot.streams["cmd_vel_in"]
    robot.streams[topic] = lambda: message
    assert robot.expect_fault(reason, "fallback", detail).certified


def test_a_jump_is_reported_as_too_small_an_uncertainty(robot):
    before = robot.expect().tube_escapes
    robot.streams["odom"] = lambda: robot.odometry(y=0.5)
    assert robot.expect_fault("tube_escape", detail="too small").tube_escapes > before


def test_commands_go_on_through_a_flood(robot):
    def burst():
        message = robot.twist()
        for _ in range(300):
            robot.publish("cmd_vel_in", message)
        return message

    robot.streams["cmd_vel_in"] = burst
    robot.expect_fault("message_flood", "nominal", "cmd_vel_in")


@pytest.mark.parametrize(
    ("name", "reason"), [("stall", "search_overran"), ("raise", "search_failed")]
)
def test_without_a_search_the_last_plan_is_followed(robot, trouble, name, reason):
    (trouble / name).touch()
    try:
        assert robot.expect_fault(reason, "fallback").certified
    finally:
        (trouble / name).unlink()


def test_a_huge_lp_request_is_refused_while_commands_go_on(robot):
    server = robot.graph.start("lp_server")
    response = robot.graph.call(SolveLP, "solve_lp", SolveLP.Request(c=[1.0] * 300_000))
    assert not response.success
    assert "limit" in response.message
    assert robot.expect(mode="nominal").certified
    assert server.stop() == 0


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("footprint_radius", -1.0, "footprint_radius: must be at least 0"),
        ("input_upper", [1.0], "input_upper: model 'unicycle' needs 2 numbers"),
        ("horizon", 2.0, "horizon: cannot change"),
        ("static_obstacles", ["circle: {center: [1, 1]}"], "static_obstacles[0]: circle: needs"),
    ],
)
def test_a_bad_parameter_change_is_refused_with_the_reason(robot, name, value, reason):
    result = robot.set_parameter(name, value)
    assert not result.successful
    assert reason in result.reason


def test_a_good_parameter_change_is_applied(robot):
    assert robot.set_parameter(
        "static_obstacles", ["circle: {center: [0, 1], radius: 0.2}"]
    ).successful
    robot.expect(lambda status: 0.5 < status.clearance < 0.62, certified=True)
    assert robot.set_parameter("footprint_radius", 1).successful
    robot.expect_fault("no_safe_plan", "uncertified")
    assert robot.set_parameter("footprint_radius", "18e-2").successful
    assert robot.set_parameter("static_obstacles", "").successful
