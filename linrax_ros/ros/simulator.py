"""The `simulator` node: a scenario's disturbed vehicle, driven by the filter's commands."""

import gc
import math
from dataclasses import dataclass

import numpy as np
from linrax_ros_interfaces.msg import Command, Trajectory
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from linrax_ros.errors import InputError
from linrax_ros.ros import parameters
from linrax_ros.ros.conversions import header_at, quaternion_of, seconds_now, seconds_of
from linrax_ros.ros.process import run_node
from linrax_ros.ros.scenario_feed import BODY_FRAME, WORLD_FRAME, ScenarioFeed
from linrax_ros.ros.topics import Topic
from linrax_ros.runtime import prepare_process
from linrax_ros.safety.declaration import convert_fields, setting
from linrax_ros.sim import read_scenario
from linrax_ros.sim.vehicle import SUBSTEPS, Vehicle
from linrax_ros.sim.world import World

_ODOM_INTERVAL = 0.02  # seconds at most
# Odometry tells of a moment this long ago, by when every command stamped earlier has arrived.
_ODOM_AGE = 0.008
_COMMAND_TIMEOUT = 0.5  # seconds, on top of a period, after which the base stops by itself


@dataclass(frozen=True, kw_only=True)
class SimulatorSettings:
    """The `simulator` node's parameters."""

    scenario: str = setting(str, "", "", "The scenario file to play.")
    seed: int = setting(int, 0, "", "Picks the errors.", low=0)
    lidar: bool = setting(bool, False, "", "Whether `scan` replaces `obstacles` and `map`.")

    def __post_init__(self) -> None:
        convert_fields(self)
        if not self.scenario:
            raise InputError("scenario: name a scenario file")


class Simulator(Node):
    """The vehicle waits at its start until the filter certifies a command.

    Each command takes effect at its stamp, and `~/truth` tells what the vehicle then did.
    """

    def __init__(self) -> None:
        super().__init__("simulator")
        parameters.declare(self, [SimulatorSettings])
        own = parameters.read(self, SimulatorSettings)
        scenario = read_scenario(own.scenario)
        self._settings = settings = scenario.settings
        self._world = World(scenario, np.random.default_rng(own.seed))
        self._vehicle = Vehicle(settings, scenario.start, np.random.default_rng([own.seed, 1]))
        self._inputs, self._stop = np.zeros(len(settings.input_lower)), True
        self._danger, self._commanded = np.zeros(2), -math.inf
        self._start: float | None = None
        self._time = 0.0
        self._vehicle.warm_up()

        self._feed = ScenarioFeed(self, scenario, self._world, own.lidar)
        self._commands = Topic(self, "safety_filter/command", [Command], sent_once=False)
        self._odometry = self.create_publisher(Odometry, "odom", 10)
        self._truth = self.create_publisher(Trajectory, "~/truth", 100)
        self.create_timer(min(settings.control_period, _ODOM_INTERVAL), self._step)
        gc.freeze()

    def _step(self) -> None:
        now = seconds_now(self)
        for received in self._commands.read():
            self._obey(deserialize_message(received.data, Command), now)
        if now > self._commanded + self._settings.control_period + _COMMAND_TIMEOUT:
            self._inputs = self._vehicle.braking(self._inputs)
            self._stop = True
        self._advance(now - _ODOM_AGE)
        now = max(now - _ODOM_AGE, self._time)
        self._odometry.publish(self._odometry_at(now))
        self._feed.publish(now, self._start and now - self._start, self._vehicle.state)

    def _obey(self, command: Command, now: float) -> None:
        names = list(self._settings.vehicle.input_names)
        if list(command.names) != names or not np.isfinite(command.inputs).all():
            text = f"command: the scenario's vehicle takes finite {names}, got {command.names}"
            self.get_logger().error(text, throttle_duration_sec=5.0)
            return
        stamp = seconds_of(command.header.stamp)
        if self._start is not None and self._time > max(stamp + 1e-3, self._start):
            text = f"command: came too late, and acts {self._time - stamp:.3f} s after its stamp"
            self.get_logger().warning(text, throttle_duration_sec=5.0)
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
            self._danger = self._world.approach(passed[-1:, :2], times[-1:])[1]
            self._time += duration
            truth = Trajectory(
                header=header_at(self._start, WORLD_FRAME),
                times=times.tolist(),
                states=passed.ravel().tolist(),
                inputs=self._inputs.tolist() * SUBSTEPS,
            )
            self._truth.publish(truth)

    def _odometry_at(self, now: float) -> Odometry:
        measured = self._vehicle.measure()
        message = Odometry(header=header_at(now, WORLD_FRAME), child_frame_id=BODY_FRAME)
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y = measured[:2].tolist()
        pose.orientation = quaternion_of(measured[2])
        twist.linear.x, twist.angular.z = self._vehicle.twist(measured, self._inputs).tolist()
        return message


def main() -> None:
    prepare_process()
    run_node(Simulator)
