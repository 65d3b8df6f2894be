"""The simulator's physical car and the recorder, with the test in the filter's place."""

import math
import signal
import time

import numpy as np
import pytest

from support.ros_graph import RosGraph  # isort: skip

from geometry_msgs.msg import Point, Twist, TwistStamped
from linrax_ros_interfaces.msg import Command, FilterStatus, Trajectory
from nav_msgs.msg import Odometry
from support.scenario_files import RELEASED
from visualization_msgs.msg import Marker, MarkerArray

from linrax_ros.ros.conversions import header_at
from linrax_ros.ros.simulator.physical_robot import AckermannDriveStamped
from linrax_ros.ros.simulator.recorder import Recorder
from linrax_ros.sensing.conversions import seconds_of
from linrax_ros.sim import read_scenario

DELAY = 0.3
SCENARIO = f"""\
parameters: {RELEASED / "parameters.yaml"}
physics:
  preset: f1tenth
  delay: {DELAY}
  jitter: 0
  command_timeout: 600
  odom_noise: [0, 0, 0, 0, 0]
start: [0, 0, 0]
twist: [0, 0]
"""


class Car:
    """Starts the simulator, and commands a standstill until its drive has begun."""

    def __init__(self, graph, file, kind):
        self.node = graph.start("simulator", parameters={"scenario": file})
        self._truths = graph.listen(Trajectory, "simulator/truth")
        self._graph, self._kind = graph, AckermannDriveStamped or kind
        self._wire = graph.publisher(self._kind, "drive" if AckermannDriveStamped else "cmd_vel")
        self._commands = graph.publisher(Command, "safety_filter/command")
        graph.wait_until(
            lambda: self.send(time.time(), 0.0, 0.0) or graph.spin_for(0.05) or self._truths
        )

    def send(self, stamp, speed, steering):
        header, message = header_at(stamp), self._kind()
        if self._kind is not Twist:
            message.header = header
        if AckermannDriveStamped:
            message.drive.speed, message.drive.steering_angle = speed, steering
        else:
            getattr(message, "twist", message).linear.x = speed
        self._wire.publish(message)
        named = {"names": ["acceleration", "steering"], "inputs": [-9.0, steering]}
        self._commands.publish(Command(header=header, certified=True, **named))

    def truth_until(self, stamp):
        """Return the times, the states and the set-points."""
        start = seconds_of(self._truths[0].header.stamp)
        self._graph.wait_until(lambda: start + self._truths[-1].times[-1] > stamp)
        times, states, inputs = (
            np.concatenate([getattr(each, name) for each in self._truths])
            for name in ("times", "states", "inputs")
        )
        return start + times, states.reshape(-1, 5), inputs.reshape(-1, 2)


@pytest.fixture
def scenario_file(tmp_path):
    (tmp_path / "car.yaml").write_text(SCENARIO)
    return tmp_path / "car.yaml"


def test_commands_odometry_and_the_judge_keep_to_the_stamps(scenario_file):
    with RosGraph() as graph:
        readings = graph.listen(Odometry, "odom")
        recorder = Recorder(graph.probe, read_scenario(scenario_file), 0)
        car, stamp = Car(graph, scenario_file, TwistStamped), time.time()
        car.send(stamp, 1.0, 0.0)
        car.truth_until(stamp + DELAY + 0.1)
        car.node.process.send_signal(signal.SIGSTOP)
        time.sleep(0.2)
        car.node.process.send_signal(signal.SIGCONT)
        sent = time.time()
        car.send(sent - 5, 2.0, 0.125)
        times, states, inputs = car.truth_until(time.time() + 0.5)

        assert times[inputs[:, 0] == 0].max() == pytest.approx(stamp + DELAY, abs=1e-5)
        assert sent <= times[inputs[:, 0] == 1].max() < sent + 0.45
        assert inputs[-1].tolist() == [2, 0.125]
        stamps = np.array([seconds_of(each.header.stamp) for each in readings])
        speeds = np.array([each.twist.twist.linear.x for each in readings])
        rising = (stamps > stamp + DELAY) & (stamps < sent)
        assert rising.sum() > 1
        assert speeds[rising] == pytest.approx(
            1 - np.exp(-4.755 * (stamps[rising] - stamp - DELAY)), abs=1e-4
        )

        # Three cycles whose tube stays at the start: before the car leaves, after, and uncertified.
        statuses = graph.publisher(FilterStatus, "safety_filter/status")
        markers = graph.publisher(MarkerArray, "safety_filter/markers")
        corners = 0.01 * np.exp(1j * math.pi / 4 * np.repeat(np.arange(9), 2)[1:-1])
        points = [Point(x=corner.real, y=corner.imag) for corner in corners.tolist()]
        recorder.collect()
        for moment, certified in ((stamp, True), (sent, True), (sent + 0.02, False)):
            header = header_at(moment)
            markers.publish(MarkerArray(markers=[Marker(header=header, ns="tube", points=points)]))
            statuses.publish(FilterStatus(header=header, certified=certified))
        graph.wait_until(lambda: recorder.collect() or len(recorder.driving_statuses()) == 3)
        run = recorder.run()
        assert (run.judged_cycles, run.tube_escapes, run.contradictions) == (2, 1, 0)
        assert run.states[1][0] == pytest.approx(np.interp(sent, times, states[:, 0]), abs=0.01)


def test_a_plain_twist_counts_from_when_it_was_sent(scenario_file):
    with RosGraph() as graph:
        car, before = Car(graph, scenario_file, Twist), time.time()
        car.send(before, 1.0, 0.25)
        after = time.time()
        times, _, inputs = car.truth_until(after + DELAY + 0.05)
        assert before - 1e-5 <= times[inputs[:, 0] == 0].max() - DELAY <= after
        assert inputs[-1].tolist() == [1, 0.25]
