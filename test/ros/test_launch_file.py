"""These need packages that ROS installations have and PyPI lacks, and skip without them."""

import sys

import pytest

from support.robot import RosGraph  # isort: skip

from linrax_ros_interfaces.msg import FilterStatus
from linrax_ros_interfaces.srv import SolveLP

pytest.importorskip("launch_ros", reason="ROS 2's launch_ros is not installed")
pytest.importorskip("ros2launch", reason="the ros2 launch command is not installed")


def test_the_launch_file_drives_the_simulator_and_ends_cleanly():
    with RosGraph() as graph:
        ros2 = [sys.executable, "-c", "from ros2cli.cli import main; raise SystemExit(main())"]
        words = (
            "launch --noninteractive linrax_ros safety_filter.launch.py sim:=true namespace:=car"
        )
        launch = graph.start_command([*ros2, *words.split()])
        statuses = graph.listen(FilterStatus, "/car/safety_filter/status")
        graph.wait_until(lambda: any(each.mode == "nudged" for each in statuses), "a nudge", 300)
        request = SolveLP.Request(c=[-1.0], a_ub=[2.0], b_ub=[3.0])
        assert list(graph.call(SolveLP, "/car/solve_lp", request).x) == [1.5]
        assert launch.stop() == 0
        assert launch.output.count("process has finished cleanly") == 3
