"""The `simulator` node: a scenario's vehicle, driven by the filter's commands."""

import gc
import math
import time
from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from linrax_ros_interfaces.msg import Command, Trajectory
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from linrax_ros.errors import InputError
from linrax_ros.ros import parameters
from linrax_ros.ros.conversions import header_at, quaternion_of, seconds_now, seconds_of
from linrax_ros.ros.process import run_node
from linrax_ros.ros.scenario_feed import BODY_FRAME, WORLD_FRAME, ScenarioFeed
from linrax_ros.ros.topics import DEPTH, Topic
from linrax_ros.runtime import prepare_process
from linrax_ros.safety.declaration import convert_fields, setting
from linrax_ros.sim import Scenario, read_scenario
from linrax_ros.sim.physics import CarPhysics, PhysicalVehicle, Sample
from linrax_ros.sim.scenario import require_drivable
from linrax_ros.sim.vehicle import SUBSTEPS, Vehicle
from linrax_ros.sim.world import World

try:
    from ackermann_msgs.msg import AckermannDriveStamped
except ImportError:
    AckermannDriveStamped = None

_LONGEST_TICK = 0.02  # seconds
_TRUTH_INTERVAL = 0.05  # seconds of a physical vehicle's motion in one message
_DISCOVERY_INTERVAL = 0.25  # seconds between looks at who publishes `cmd_vel`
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
    """The drive begins at the filter's first certified command; `~/truth` tells how it went."""

    def __init__(self) -> None:
        super().__init__("simulator")
        parameters.declare(self, [SimulatorSettings])
        own = parameters.read(self, SimulatorSettings)
        scenario = read_scenario(own.scenario)
        require_drivable(scenario)
        self._robot = (_PhysicalRobot if scenario.physics else _ModelRobot)(self, scenario, own)
        gc.freeze()


class _Robot:
    """The topics that either kind of vehicle has."""

    def __init__(self, node: Node, scenario: Scenario, own: SimulatorSettings) -> None:
        self._node, self._settings = node, scenario.settings
        self._world = World(scenario, np.random.default_rng(own.seed))
        self._feed = ScenarioFeed(node, scenario, self._world, own.lidar)
        self._commands = Topic(node, "safety_filter/command", [Command], sent_once=False)
        self._odometry = node.create_publisher(Odometry, "odom", 10)
        self._truth = node.create_publisher(Trajectory, "~/truth", 100)
        self._start: float | None = None

    def _publish_odometry(self, stamp: float, reading: np.ndarray) -> None:
        """Send x, y, heading, speed and turn rate."""
        message = Odometry(header=header_at(stamp, WORLD_FRAME), child_frame_id=BODY_FRAME)
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y, yaw, twist.linear.x, twist.angular.z = reading.tolist()
        pose.orientation = quaternion_of(yaw)
        self._odometry.publish(message)

    def _publish_truth(self, times: np.ndarray, states: np.ndarray, inputs: np.ndarray) -> None:
        """Send rows whose times count from the start of the drive."""
        assert self._start is not None
        truth = Trajectory(
            header=header_at(self._start, WORLD_FRAME),
            times=times.tolist(),
            states=states.ravel().tolist(),
            inputs=inputs.ravel().tolist(),
        )
        self._truth.publish(truth)


class _Heard(NamedTuple):
    """A message, with its stamp and its arrival on the node's clock."""

    message: Any
    stamp: float  # for a plain `Twist`, the time of sending
    arrived: float
    order: int  # of sending


class _PhysicalRobot(_Robot):
    """A vehicle with its own physics, which obeys only `cmd_vel` or `drive`.

    Commands are timed by their stamps and by when DDS received them, never by when this process
    got round to reading them. A late tick thus delays odometry, but changes no motion.
    """

    def __init__(self, node: Node, scenario: Scenario, own: SimulatorSettings) -> None:
        super().__init__(node, scenario, own)
        assert scenario.physics is not None
        self._physics, random = scenario.physics, np.random.default_rng([own.seed, 1])
        self._vehicle = PhysicalVehicle(self._physics, scenario.start, random)
        self._is_car = isinstance(self._physics, CarPhysics)
        if self._is_car and AckermannDriveStamped is not None:
            self._wire = Topic(node, "drive", [AckermannDriveStamped], sent_once=False)
        else:
            self._wire = Topic(node, "cmd_vel", [TwistStamped, Twist], sent_once=False)
        self._unobeyed: deque[_Heard] = deque(maxlen=DEPTH)
        self._recent_commands: deque[_Heard] = deque(maxlen=DEPTH)
        self._untold: list[Sample] = []
        self._ticks, interval = 0, 1 / self._physics.odom_rate
        self._ticks_per_odometry = math.ceil(interval / _LONGEST_TICK - 1e-9)
        node.create_timer(interval / self._ticks_per_odometry, self._step)
        self._discovery = node.create_timer(_DISCOVERY_INTERVAL, self._wire.follow_publishers)

    def _step(self) -> None:
        # The clock is read first, so that whatever arrived before `now` is then waiting.
        now = seconds_now(self._node)
        skew = now - time.time() if self._node.get_parameter("use_sim_time").value else 0.0
        commands = _hear(self._commands, skew)
        self._recent_commands += commands
        self._unobeyed += _hear(self._wire, skew)
        if self._start is None and self._unobeyed and commands and commands[-1].message.certified:
            self._start = now
            self._unobeyed = deque([self._unobeyed[-1]], maxlen=DEPTH)
            self._discovery.cancel()
            self._feed.begin(now)
        if self._start is not None:
            self._obey(self._start)
            self._advance(now - self._start)
            now = max(now, self._start + self._vehicle.time)
        self._ticks += 1
        if self._ticks % self._ticks_per_odometry == 0:
            self._publish_odometry(now, self._vehicle.measure())
            # A scan then shares its stamp with odometry, which places it exactly.
            self._feed.sense(now, self._vehicle.time, self._vehicle.state)
        if self._start is not None:
            self._feed.ask()

    def _obey(self, start: float) -> None:
        waiting, self._unobeyed = self._unobeyed, deque(maxlen=DEPTH)
        for heard in waiting:
            setpoint = self._setpoint_of(heard)
            if setpoint is None:
                self._unobeyed.append(heard)
                continue
            # A `cmd_vel` whose steering was lost must not act after a newer one.
            self._unobeyed.clear()
            speed, turn, arrived = setpoint
            if not math.isfinite(speed + turn):
                text = f"{self._wire.name}: the vehicle takes finite numbers, got {speed}, {turn}"
                self._node.get_logger().error(text, throttle_duration_sec=5.0)
                continue
            stamp = min(heard.stamp, arrived) - start
            late = self._vehicle.command(stamp, speed, turn, arrived - start) - stamp
            if stamp > 0 and late > self._physics.delay + self._physics.jitter + 1e-3:
                text = f"{self._wire.name}: came too late, and acts {late:.3f} s after its stamp"
                self._node.get_logger().warning(text, throttle_duration_sec=5.0)

    def _setpoint_of(self, heard: _Heard) -> tuple[float, float, float] | None:
        """Return the speed, the turn and when both had arrived; None while one is missing."""
        message, unstamped = heard.message, isinstance(heard.message, Twist)
        if self._wire.name == "drive":
            return message.drive.speed, message.drive.steering_angle, heard.arrived
        twist = message if unstamped else message.twist
        if not self._is_car:
            return twist.linear.x, twist.angular.z, heard.arrived
        for command in self._recent_commands:
            # The filter sends `~/command` straight after the `cmd_vel` of the same cycle.
            if command.order >= heard.order if unstamped else command.stamp == heard.stamp:
                named = dict(zip(command.message.names, command.message.inputs, strict=False))
                steering = named.get("steering", math.nan)
                return twist.linear.x, steering, max(heard.arrived, command.arrived)
        return None

    def _advance(self, elapsed: float) -> None:
        self._untold += self._vehicle.advance(elapsed)
        if self._untold and self._untold[-1].time - self._untold[0].time >= _TRUTH_INTERVAL:
            self._publish_truth(*map(np.array, zip(*self._untold, strict=True)))
            self._untold = []


def _hear(topic: Topic, skew: float) -> list[_Heard]:
    """Open the waiting messages. `skew` is the node's clock less the wall's, which DDS keeps."""
    heard = []
    for each in topic.read():
        # Some middleware leaves these times at zero.
        sent, arrived = (1e-9 * stamp or time.time() for stamp in (each.sent, each.arrived))
        message = deserialize_message(each.data, topic.type)
        stamp = sent + skew if topic.type is Twist else seconds_of(message.header.stamp)
        heard.append(_Heard(message, stamp, arrived + skew, each.sent))
    return heard


class _ModelRobot(_Robot):
    """The filter's own model with every error at its bound. A `~/command` acts at its stamp."""

    def __init__(self, node: Node, scenario: Scenario, own: SimulatorSettings) -> None:
        super().__init__(node, scenario, own)
        settings = scenario.settings
        self._vehicle = Vehicle(settings, scenario.start, np.random.default_rng([own.seed, 1]))
        self._inputs, self._stop = np.zeros(len(settings.input_lower)), True
        self._danger, self._commanded = np.zeros(2), -math.inf
        self._time = 0.0
        self._vehicle.warm_up()
        node.create_timer(min(settings.control_period, _LONGEST_TICK), self._step)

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
            self._danger = self._world.approach(passed[-1:, :2], times[-1:])[1]
            self._time += duration
            self._publish_truth(times, passed, np.tile(self._inputs, SUBSTEPS))


def main() -> None:
    prepare_process()
    run_node(Simulator)
