import signal
import sys
from pathlib import Path

import pytest
from support.ros_graph import RosGraph

Command = pytest.importorskip("linrax_ros_interfaces.msg").Command
qos = pytest.importorskip("rclpy.qos")
NODE = [sys.executable, str(Path(__file__).parents[1] / "support" / "farewell_node.py")]


@pytest.fixture
def graph():
    with RosGraph() as graph:
        yield graph


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_lets_the_node_send_a_last_stop_despite_a_second(graph, number):
    commands = graph.listen(Command, "command")
    node = graph.start_command([*NODE, "normal"])
    graph.wait_until(lambda: commands, "a command")
    assert list(commands[0].inputs) == [0.5]
    node.process.send_signal(number)
    graph.wait_until(lambda: "destroying" in node.output, "the node's end")
    assert graph.hear_out(node, signal.SIGINT) == 0
    graph.wait_until(lambda: commands[-1].stop, "the last stop")
    assert "Traceback" not in node.output


def test_a_signal_interrupts_a_slow_start(graph):
    node = graph.start_command([*NODE, "slow_start"])
    graph.wait_until(lambda: "starting" in node.output, "the constructor")
    assert node.stop(signal.SIGTERM) == 0
    assert "Traceback" not in node.output


@pytest.mark.parametrize(
    ("arguments", "status", "text"),
    [
        (["bad_input"], 2, "error: horizon: must be positive\n"),
        (["normal", "--ros-args", "--params-file", "absent.yaml"], 2, "absent.yaml"),
        (["outside_shutdown"], 0, "destroying"),
        (["crash"], 1, "destroying"),
    ],
)
def test_each_end_has_its_status_and_only_a_crash_has_a_traceback(graph, arguments, status, text):
    node = graph.start_command([*NODE, *arguments])
    assert node.wait() == status
    assert text in node.output
    assert ("Traceback" in node.output) == (status == 1)


def test_a_subscriber_that_cannot_hear_is_still_warned_of(graph):
    heard, node = graph.listen(Command, "command"), graph.start_command([*NODE, "normal"])
    graph.wait_until(lambda: len(heard) > 10, "commands")
    latched = qos.QoSProfile(depth=1, durability=qos.DurabilityPolicy.TRANSIENT_LOCAL)
    graph.listen(Command, "command", latched)
    graph.wait_until(lambda: "incompatible QoS" in node.output, "the warning")
