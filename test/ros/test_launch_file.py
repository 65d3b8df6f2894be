"""These need packages that ROS installations have and PyPI lacks, and skip without them."""

import shlex
import sys

import pytest

from support.robot import RosGraph  # isort: skip

from linrax_ros_interfaces.msg import FilterStatus
from linrax_ros_interfaces.srv import SolveLP
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python

pytest.importorskip("launch_ros", reason="ROS 2's launch_ros is not installed")
pytest.importorskip("ros2launch", reason="the ros2 launch command is not installed")


def ros2(graph, words):
    code = "from ros2cli.cli import main; raise SystemExit(main())"
    return graph.start_command([sys.executable, "-c", code, *shlex.split(words)])


def start_launch(graph, arguments):
    return ros2(graph, f"launch --noninteractive linrax_ros safety_filter.launch.py {arguments}")


def expect_parameters(graph, **wanted):
    request = GetParameters.Request(names=list(wanted))
    values = graph.call(GetParameters, "safety_filter/get_parameters", request, 300).values
    assert dict(zip(wanted, map(parameter_value_to_python, values), strict=True)) == wanted


def test_the_launch_file_drives_the_simulator_and_ends_cleanly():
    with RosGraph() as graph:
        launch = start_launch(graph, "sim:=true namespace:=car")
        statuses = graph.listen(FilterStatus, "/car/safety_filter/status")
        graph.wait_until(lambda: any(each.mode == "nudged" for each in statuses), "a nudge", 300)
        request = SolveLP.Request(c=[-1.0], a_ub=[2.0], b_ub=[3.0])
        assert list(graph.call(SolveLP, "/car/solve_lp", request).x) == [1.5]
        assert launch.stop() == 0
        assert launch.output.count("process has finished cleanly") == 3


def test_nav2s_wiring_lies_over_the_robots_file_and_the_service_switches_filtering_off():
    pytest.importorskip("ros2service", reason="the ros2 service command is not installed")
    with RosGraph() as graph:
        launch = start_launch(graph, "params_file:=turtlebot4.yaml stack:=nav2 shadow:=true")
        expect_parameters(
            graph, model="differential_drive", cmd_vel_in_topic="cmd_vel_smoothed", shadow=True
        )
        assert graph.probe.count_publishers("cmd_vel") == 0
        call = "service call /safety_filter/set_filtering std_srvs/srv/SetBool '{data: false}'"
        assert ros2(graph, call).wait() == 0
        expect_parameters(graph, filtering=False)
        assert launch.stop() == 0


def test_the_gyms_wiring_brings_the_gyms_car():
    pytest.importorskip("ackermann_msgs", reason="ackermann_msgs is not installed")
    with RosGraph() as graph:
        launch = start_launch(graph, "stack:=gym")
        expect_parameters(graph, footprint_radius=0.33, odom_topic="ego_racecar/odom", shadow=False)
        graph.wait_until(lambda: graph.probe.count_publishers("drive"), "a publisher of drive")
        assert graph.probe.count_publishers("cmd_vel") == 0
        assert launch.stop() == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("stack:=nav", "stack: expected one of f1tenth, gym, nav2, got 'nav'"),
        ("stack:=nav2", "params_file: name your robot's file"),
        ("stack:=nav2 params_file:=absent.yaml", "params_file: 'absent.yaml' is no file"),
    ],
)
def test_a_bad_argument_starts_nothing(arguments, message):
    with RosGraph() as graph:
        launch = start_launch(graph, arguments)
        assert launch.wait() != 0
        assert message in launch.output
        assert "process started" not in launch.output
