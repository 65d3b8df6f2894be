"""A simulated vehicle that obeys the filter's own model, on ROS topics."""

import math

import numpy as np
from linrax_ros_interfaces.msg import Command
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from linrax_ros.ros.conversions import seconds_now
from linrax_ros.ros.simulator.robot import LONGEST_TICK, Robot, SimulatorSettings
from linrax_ros.sensing.conversions import seconds_of
from linrax_ros.sim import Scenario
from linrax_ros.sim.vehicle import SUBSTEPS, Vehicle

# Odometry tells of a moment this long ago, by when every command stamped earlier has arrived.
_ODOM_AGE = 0.008
_COMMAND_TIMEOUT = 0.5  # seconds, on top of a period, after which the base stops by itself
_TRUTH_INTERVAL = 0.02  # seconds of motion in one message, and between new aims of the errors


class ModelRobot(Robot):
    """The filter's own model with every error at its bound. A `~/command` acts at its stamp."""

    def __init__(self, node: Node, scenario: Scenario, own: SimulatorSettings) -> None:
        super().__init__(node, scenario, own)
        settings = scenario.settings
        self._vehicle = Vehicle(settings, scenario.start, np.random.default_rng([own.seed, 1]))
        self._inputs, self._stop = np.zeros(len(settings.input_lower)), True
        self._danger, self._commanded = np.zeros(2), -math.inf
        self._time = 0.0
        self._untold: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._vehicle.warm_up()
        node.create_timer(min(settings.control_period, LONGEST_TICK), self._step)

    def _step(self) -> None:
        now = seconds_now(self._node)
        for received in self._commands.read():
            self._obey(deserialize_message(received.data, Command), now)
        if now > self._commanded + self._settings.control_period + _COMMAND_TIMEOUT:
            self._inputs = self._vehicle.braking(self._inputs)
            self._stop = True
        self._advance(now - _ODOM_AGE)
        now = max(now - _ODOM_AGE, self._time)
        measured = self._vehicle.measure()
        self._publish_odometry(
            now, np.r_[measured[:3], self._vehicle.twist(measured, self._inputs)]
        )
        if self._start is not None:
            self._feed.ask()
        self._feed.sense(now, 0 if self._start is None else now - self._start, self._vehicle.state)

    def _obey(self, command: Command, now: float) -> None:
        names = list(self._settings.vehicle.input_names)
        if list(command.names) != names or not np.isfinite(command.inputs).all():
            text = f"command: the scenario's vehicle takes finite {names}, got {command.names}"
            self._node.get_logger().error(text, throttle_duration_sec=5.0)
            return
        stamp = seconds_of(command.header.stamp)
        if self._start is not None and self._time > max(stamp + 1e-3, self._start):
            text = f"command: came too late, and acts {self._time - stamp:.3f} s after its stamp"
            self._node.get_logger().warning(text, throttle_duration_sec=5.0)
        self._advance(stamp)
        self._inputs, self._stop, self._commanded = np.array(command.inputs), command.stop, now
        if self._start is None and command.certified:
            self._start = self._time = now
            self._feed.begin(now)

    def _advance(self, until: float) -> None:
        while self._start is not None and until > self._time + 1e-6:
            duration = min(until - self._time, self._settings.control_period)
            passed = self._vehicle.drive(self._inputs, self._stop, duration, self._danger)
            times = self._time - self._start + duration * np.arange(1, SUBSTEPS + 1) / SUBSTEPS
            self._time += duration
            self._untold.append((times, passed, np.tile(self._inputs, SUBSTEPS)))
            if times[-1] - self._untold[0][0][0] > _TRUTH_INTERVAL:
                self._danger = self._world.approach(passed[-1:], times[-1:])[1]
                self._publish_truth(*map(np.concatenate, zip(*self._untold, strict=True)))
                self._untold = []
