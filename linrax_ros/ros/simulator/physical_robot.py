"""A simulated vehicle with its own physics, on ROS topics."""

import math
import time
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from linrax_ros.ros.conversions import seconds_now
from linrax_ros.ros.simulator.robot import LONGEST_TICK, Robot, SimulatorSettings
from linrax_ros.ros.topics import DEPTH, Topic
from linrax_ros.sensing.conversions import seconds_of
from linrax_ros.sim import Scenario
from linrax_ros.sim.physics import CarPhysics, PhysicalVehicle, Sample

try:
    from ackermann_msgs.msg import AckermannDriveStamped
except ImportError:
    AckermannDriveStamped = None

_TRUTH_INTERVAL = 0.05  # seconds of motion in one message
_DISCOVERY_INTERVAL = 0.25  # seconds between looks at who publishes `cmd_vel`


class _Heard(NamedTuple):
    """A message, with its stamp and its arrival on the node's clock."""

    message: Any
    stamp: float  # for a plain `Twist`, the time of sending
    arrived: float
    order: int  # of sending


class PhysicalRobot(Robot):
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
        self._ticks_per_odometry = math.ceil(interval / LONGEST_TICK - 1e-9)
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
            speed, turn, side_speed, arrived = setpoint
            if not math.isfinite(speed + turn + side_speed):
                text = f"{self._wire.name}: the vehicle takes finite numbers, got {speed}, {turn}"
                self._node.get_logger().error(text, throttle_duration_sec=5.0)
                continue
            stamp = min(heard.stamp, arrived) - start
            late = self._vehicle.command(stamp, speed, turn, arrived - start, side_speed) - stamp
            if stamp > 0 and late > self._physics.delay + self._physics.jitter + 1e-3:
                text = f"{self._wire.name}: came too late, and acts {late:.3f} s after its stamp"
                self._node.get_logger().warning(text, throttle_duration_sec=5.0)

    def _setpoint_of(self, heard: _Heard) -> tuple[float, float, float, float] | None:
        """Return the speed, turn, side speed and their arrival; None while one is missing."""
        message, unstamped = heard.message, isinstance(heard.message, Twist)
        if self._wire.name == "drive":
            return message.drive.speed, message.drive.steering_angle, 0.0, heard.arrived
        twist = message if unstamped else message.twist
        if not self._is_car:
            return twist.linear.x, twist.angular.z, twist.linear.y, heard.arrived
        for command in self._recent_commands:
            # The filter sends `~/command` straight after the `cmd_vel` of the same cycle.
            if command.order >= heard.order if unstamped else command.stamp == heard.stamp:
                named = dict(zip(command.message.names, command.message.inputs, strict=False))
                steering = named.get("steering", math.nan)
                return twist.linear.x, steering, 0.0, max(heard.arrived, command.arrived)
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
