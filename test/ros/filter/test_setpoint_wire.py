"""The node with a set-point model, driving the simulator's physical car."""

import itertools

import numpy as np

from support.robot import TURTLEBOT, RosGraph  # isort: skip

from geometry_msgs.msg import TwistStamped
from linrax_ros_interfaces.msg import Command

CONFIG = TURTLEBOT.parent


def test_the_wire_carries_the_inputs_and_a_shutdown_brakes_by_the_limit():
    with RosGraph() as graph:
        node = graph.start("safety_filter", "--params-file", CONFIG / "f1tenth_gym.yaml")
        scenario = str(CONFIG / "demo" / "f1tenth_slalom.yaml")
        graph.start("simulator", parameters={"scenario": scenario})
        twists = graph.listen(TwistStamped, "cmd_vel")
        commands = graph.listen(Command, "safety_filter/command")
        graph.wait_until(lambda: commands and commands[-1].inputs[0] > 0.5, "a drive", timeout=300)
        graph.hear_out(node)
        graph.spin_for(0.2)
        assert "certifies up to" in node.output

    speeds = {(each.header.stamp.sec, each.header.stamp.nanosec): each for each in twists}
    for command in commands[-20:]:
        twist = speeds[command.header.stamp.sec, command.header.stamp.nanosec].twist
        assert twist.linear.x == command.inputs[0]
        assert not command.stop or twist == TwistStamped().twist
    assert any(each.certified for each in commands)
    braking = list(itertools.takewhile(lambda each: not each.certified, reversed(commands)))
    assert braking[0].stop
    assert len(braking) > 3
    assert np.diff([each.inputs[0] for each in braking[:4]]).max() <= 3.4 * 0.02 + 1e-9
