"""Publishes each decision's command, plan and markers."""

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from linrax_ros_interfaces.msg import Command, Trajectory
from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from linrax_ros.ros.conversions import header_at
from linrax_ros.ros.markers import Markers
from linrax_ros.ros.node_settings import NodeSettings
from linrax_ros.safety import Decision, Settings

try:
    from ackermann_msgs.msg import AckermannDriveStamped
except ImportError:
    AckermannDriveStamped = None

OUTPUTS = {
    "cmd_vel": TwistStamped,
    "~/command": Command,
    "~/filtered_trajectory": Trajectory,
    "~/markers": MarkerArray,
}


class Outlet:
    """The publishers that exist while the filter is configured."""

    def __init__(self, node: Node, settings: Settings, wiring: NodeSettings) -> None:
        self._node, self._settings, self._stamped = node, settings, wiring.cmd_vel_stamped
        self._names, self._markers = list(settings.vehicle.input_names), Markers()
        types = OUTPUTS | ({} if self._stamped else {"cmd_vel": Twist})
        if AckermannDriveStamped is not None and "steering" in self._names:
            types["drive"] = AckermannDriveStamped
        self._topics = {name: node.create_publisher(kind, name, 10) for name, kind in types.items()}

    def close(self) -> None:
        while self._topics:
            self._node.destroy_publisher(self._topics.popitem()[1])

    def command(self, decision: Decision, body: str) -> None:
        header, (speed, turn_rate) = header_at(decision.time, body), decision.twist.tolist()
        inputs, stamped = decision.inputs.tolist(), TwistStamped(header=header)
        stamped.twist.linear.x, stamped.twist.angular.z = speed, turn_rate
        self._topics["cmd_vel"].publish(stamped if self._stamped else stamped.twist)
        flags = {"certified": decision.certified, "stop": decision.stop}
        command = Command(header=header, names=self._names, inputs=inputs, **flags)
        self._topics["~/command"].publish(command)
        if "drive" in self._topics:
            message, named = AckermannDriveStamped(), dict(zip(self._names, inputs, strict=True))
            message.header, message.drive.speed = header, speed
            message.drive.steering_angle = named["steering"]
            message.drive.acceleration = abs(named.get("acceleration", 0.0))
            self._topics["drive"].publish(message)

    def show(self, decision: Decision, settings: Settings, world: str) -> None:
        """Publish the plan in force and the markers, to whoever listens."""
        if not world:
            return
        trajectories, markers = self._topics["~/filtered_trajectory"], self._topics["~/markers"]
        if trajectories.get_subscription_count():
            trajectories.publish(self._trajectory(decision, world))
        if markers.get_subscription_count():
            markers.publish(self._markers.draw(decision, settings, header_at(decision.time, world)))

    def _trajectory(self, decision: Decision, world: str) -> Trajectory:
        message, plan = Trajectory(header=header_at(decision.time, world)), decision.plan
        if plan is not None:
            states = plan.states[decision.sample :]
            inputs = np.concatenate([plan.inputs, plan.inputs[-1:]])[decision.sample :]
            times = self._settings.control_period * np.arange(len(states))
            message.times.frombytes(times.tobytes())
            message.states.frombytes(states.tobytes())
            message.inputs.frombytes(inputs.tobytes())
        return message
