"""Publishes each decision's command, plan and markers."""

import math
import time
from array import array
from collections.abc import Iterator

import numpy as np
from geometry_msgs.msg import TwistStamped
from linrax_ros_interfaces.msg import Command, Trajectory
from rclpy.node import Node
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from linrax_ros.ros.conversions import header_at
from linrax_ros.ros.filter.base_topics import BaseTopics
from linrax_ros.ros.filter.markers import Markers
from linrax_ros.safety import Decision, Mode, Settings
from linrax_ros.safety.reasons import Fault
from linrax_ros.sensing.node_settings import NodeSettings

OUTPUTS = {
    "cmd_vel": TwistStamped,
    "~/command": Command,
    "~/filtered_trajectory": Trajectory,
    "~/markers": MarkerArray,
}

_DRAWING_SHARE = 0.4  # of a period; no further stage of the markers begins after it
_LONGEST_PAUSE = 0.012  # seconds, after which one does all the same


class Outputs:
    """The publishers that exist while the filter is configured."""

    def __init__(self, node: Node, settings: Settings, wiring: NodeSettings) -> None:
        self._node, self._settings = node, settings
        self._drawn: tuple[float, Mode | None] = -math.inf, None
        self._command, self._markers = Command(names=list(settings.vehicle.input_names)), Markers()
        self._drawing: Iterator[bytes | None] | None = None
        self._drew = -math.inf
        # In shadow mode, nothing that could move a vehicle is even advertised.
        self._base = None if wiring.shadow else BaseTopics(node, settings, wiring)
        names = OUTPUTS.keys() - {"cmd_vel", *["~/command"] * wiring.shadow}
        self._topics = {name: node.create_publisher(OUTPUTS[name], name, 10) for name in names}

    def close(self) -> None:
        if self._base:
            self._base.close()
        while self._topics:
            self._node.destroy_publisher(self._topics.popitem()[1])

    def inspect(self) -> tuple[Fault | None, Fault | None]:
        """Follow the subscribers. Return why commands go unheard, and who else sends some."""
        if not self._base:
            return None, None
        self._base.follow_subscribers()
        return self._base.unheard(
            self._topics["~/command"].get_subscription_count() > 0
        ), self._base.shared()

    def drive(self, decision: Decision, header: Header) -> None:
        """Publish what a base or a car obeys."""
        if self._base:
            self._base.publish(decision, header)

    def command(self, decision: Decision, header: Header) -> None:
        """Publish the inputs, and whether they are certified."""
        if not self._base:
            return
        command = self._command
        command.header, command.inputs = header, array("d", decision.inputs.tolist())
        command.certified, command.stop = decision.certified, decision.stop
        self._topics["~/command"].publish(command)

    def show(
        self, decision: Decision, settings: Settings, world: str, marker_period: float, begun: float
    ) -> None:
        """Publish the plan in force to whoever listens, and go on with the markers.

        `begun` is when the cycle began, by `time.perf_counter`.
        """
        if not world:
            return
        trajectories, markers = self._topics["~/filtered_trajectory"], self._topics["~/markers"]
        # A set-point model's tube holds the lateness, so its samples stand where they were due.
        behind = decision.lateness * settings.takes_setpoints
        stamp = decision.time - behind - decision.held * settings.control_period
        if trajectories.get_subscription_count():
            trajectories.publish(self._trajectory(decision, header_at(stamp, world)))
        drawn, mode = self._drawn
        is_due = decision.mode != mode or not 0 <= decision.time - drawn < marker_period
        if is_due and not self._drawing and markers.get_subscription_count():
            self._drawn = decision.time, decision.mode
            self._drawing = self._markers.draw(decision, settings, header_at(stamp, world))
        self._draw(begun + _DRAWING_SHARE * settings.control_period if marker_period else math.inf)

    def _draw(self, until: float) -> None:
        """Drawing holds the interpreter, so on another thread it would make a command late."""
        begun = time.perf_counter()
        if not self._drawing or until < begun < self._drew + _LONGEST_PAUSE:
            return
        self._drew = begun
        try:
            for message in self._drawing:
                if message:
                    self._topics["~/markers"].publish(message)
                elif time.perf_counter() > until:
                    return
        except Exception as error:  # No picture may end the node.
            text = f"~/markers: {type(error).__name__}: {error}"
            self._node.get_logger().error(text, throttle_duration_sec=5.0)
        self._drawing = None

    def _trajectory(self, decision: Decision, header: Header) -> Trajectory:
        message, plan = Trajectory(header=header), decision.plan
        if plan is not None:
            states = plan.states[decision.sample :]
            inputs = np.concatenate([plan.inputs, plan.inputs[-1:]])[decision.sample :]
            times = self._settings.in_plan_steps.control_period * np.arange(len(states))
            times += self._settings.dead_time
            message.times.frombytes(times.tobytes())
            message.states.frombytes(states.tobytes())
            message.inputs.frombytes(inputs.tobytes())
        return message
