import signal

import pytest

from support.robot import TURTLEBOT, Robot, RosGraph  # isort: skip

import jax
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rosgraph_msgs.msg import Clock

FILES = "--params-file", TURTLEBOT


@pytest.fixture
def graph():
    with RosGraph() as graph:
        yield graph


def change_state(graph, transition):
    request = ChangeState.Request(transition=Transition(id=transition))
    return graph.call(ChangeState, "safety_filter/change_state", request, timeout=300).success


def expect_last_word(robot, reason):
    robot.graph.wait_until(lambda: reason in [each.reason for each in robot.statuses], reason)
    robot.graph.spin_for(0.3)
    assert robot.commands[-1].stop
    assert robot.twists[-1].twist == robot.twist().twist


def test_a_managed_node_commands_only_while_active_and_ends_with_a_stop(graph):
    node, robot = (
        graph.start("safety_filter", *FILES, parameters={"autostart": False}),
        Robot(graph),
    )
    robot.streams["cmd_vel_in"] = lambda: robot.twist(0.01)
    robot.expect(mode="inactive", reason="starting")
    assert robot.set_parameter("input_lower", [-1.0]).successful
    assert not change_state(graph, Transition.TRANSITION_CONFIGURE)
    robot.expect(mode="inactive", detail="input_lower: model 'unicycle' needs 2 numbers")
    assert robot.set_parameter("input_lower", [-1.0, -1.0]).successful
    assert change_state(graph, Transition.TRANSITION_CONFIGURE)
    robot.expect(mode="inactive", detail="activated")
    assert robot.commands == []

    assert change_state(graph, Transition.TRANSITION_ACTIVATE)
    robot.expect(mode="nominal")
    assert change_state(graph, Transition.TRANSITION_DEACTIVATE)
    expect_last_word(robot, "deactivated")
    assert change_state(graph, Transition.TRANSITION_ACTIVATE)
    robot.expect(mode="nominal")
    assert graph.hear_out(node, signal.SIGTERM) == 0
    expect_last_word(robot, "shutdown")


def test_simulated_time_may_pause_and_jump_back(graph):
    node, robot = (
        graph.start("safety_filter", *FILES, parameters={"use_sim_time": True}),
        Robot(graph),
    )
    time = [100.0]
    robot.clock = lambda: time[0]

    def tick():
        time[0] += 0.01
        return Clock(clock=robot.header("").stamp)

    running = {"clock": tick, **robot.streams}
    robot.streams = running
    graph.wait_until(lambda: robot.commands, "the first command", timeout=300)
    robot.expect(mode="nominal")
    robot.streams = {}
    robot.expect_fault("clock_paused", "uncertified")
    robot.streams = running
    robot.expect(mode="nominal")
    time[0] = 5.0
    robot.expect_fault("clock_jumped_back", "uncertified")
    assert robot.expect(mode="nominal").header.stamp.sec < 50
    assert node.stop() == 0


def test_ctrl_c_during_the_compilation_ends_it_cleanly(graph):
    graph.compile_afresh()
    node = graph.start("safety_filter")
    Robot(graph).expect(mode="inactive", detail="compiling")
    assert node.stop() == 0
    assert "Traceback" not in node.output


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("/**:\n ros__parameters:\n  footprint_raduis: 1", "did you mean 'footprint_radius'"),
        ("/**:\n ros__parameters:\n  fixed_transforms: [a b 1]", "fixed_transforms[0]: expected"),
        ("/other/safety_filter:\n ros__parameters:\n  model: unicycle", "does not match this node"),
        ("/**:\n ros__parameters:\n  device: gpu", "device: 'gpu' was asked for"),
    ],
)
def test_a_bad_parameter_file_ends_the_start_with_one_message(graph, tmp_path, text, message):
    if "gpu" in text and jax.default_backend() == "gpu":
        pytest.skip("this machine has a GPU")
    (tmp_path / "bad.yaml").write_text(text)
    node = graph.start("safety_filter", "--params-file", tmp_path / "bad.yaml")
    assert node.wait() == 2
    assert node.output.count(message) == 1
    assert "Traceback" not in node.output
