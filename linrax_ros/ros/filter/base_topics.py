"""The topics that a base or a car obeys, and whether anything hears them."""

from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, LivelinessPolicy, QoSProfile
from std_msgs.msg import Header

from linrax_ros.safety import Decision, Reason, Settings
from linrax_ros.safety.reasons import Fault
from linrax_ros.sensing.node_settings import NodeSettings

try:
    from ackermann_msgs.msg import AckermannDriveStamped
except ImportError:
    AckermannDriveStamped = None

_DEPTH = 10
_FOR_EVER = 1e18  # nanoseconds; each DDS writes infinity as its own number above this


class BaseTopics:
    """`cmd_vel` and `drive`. Unless it is set, the twist's type follows its subscribers'."""

    def __init__(self, node: Node, settings: Settings, wiring: NodeSettings) -> None:
        self._node, self._wiring, self._names = node, wiring, settings.vehicle.input_names
        self._twists = self._drives = None
        self._twist = TwistStamped()
        if wiring.cmd_vel_out_topic:
            kind = Twist if wiring.cmd_vel_stamped is False else TwistStamped
            self._twists = node.create_publisher(kind, wiring.cmd_vel_out_topic, _DEPTH)
        if wiring.drive_out_topic and AckermannDriveStamped and "steering" in self._names:
            self._drive = AckermannDriveStamped()
            self._drives = node.create_publisher(
                AckermannDriveStamped, wiring.drive_out_topic, _DEPTH
            )
        self.follow_subscribers()

    def close(self) -> None:
        for publisher in self._publishers():
            self._node.destroy_publisher(publisher)
        self._twists = self._drives = None

    def publish(self, decision: Decision, header: Header) -> None:
        speed, turn_rate = decision.twist.tolist()
        if self._twists:
            stamped = self._twist
            stamped.header = header
            stamped.twist.linear.x, stamped.twist.linear.y = speed, decision.side_speed
            stamped.twist.angular.z = turn_rate
            self._twists.publish(stamped.twist if self._twists.msg_type is Twist else stamped)
        if self._drives:
            named = dict(zip(self._names, decision.inputs.tolist(), strict=True))
            message = self._drive
            message.header, message.drive.speed = header, speed
            message.drive.steering_angle = named["steering"]
            message.drive.acceleration = abs(named.get("acceleration", 0.0))
            self._drives.publish(message)

    def follow_subscribers(self) -> None:
        """Change the twist's type if every subscriber takes the other."""
        if not self._twists or self._wiring.cmd_vel_stamped is not None:
            return
        other = Twist if self._twists.msg_type is TwistStamped else TwistStamped
        if {_type_of(each) for each in self._subscribers(self._twists)} == {other.__name__}:
            self._node.destroy_publisher(self._twists)
            self._twists = self._node.create_publisher(
                other, self._wiring.cmd_vel_out_topic, _DEPTH
            )

    def unheard(self, heard_otherwise: bool) -> Fault | None:
        """Return why a command may not reach the motors, if there is a sign of that."""
        for publisher in self._publishers():
            for each in self._subscribers(publisher):
                opening = f"{publisher.topic_name}: {each.node_name} "
                if _type_of(each) != publisher.msg_type.__name__:
                    text = f"takes {_type_of(each)}, but {publisher.msg_type.__name__} is sent"
                    return Fault(Reason.OUTPUT_UNHEARD, f"{opening}{text}; see cmd_vel_stamped")
                if demand := _unmet_demand(each.qos_profile):
                    return Fault(Reason.OUTPUT_UNHEARD, opening + demand)
        if heard_otherwise or any(map(self._subscribers, self._publishers())):
            return None
        names = " or ".join(each.topic_name for each in self._publishers()) or "~/command"
        return Fault(Reason.OUTPUT_UNHEARD, f"{names}: has no subscriber")

    def shared(self) -> Fault | None:
        """Return who else publishes commands, which would pass the filter by."""
        for publisher in self._publishers():
            offers = self._node.get_publishers_info_by_topic(self._name_of(publisher))
            if len(offers) > 1:
                names = sorted(each.node_name for each in offers)
                others = [name for name in names if name != self._node.get_name()] or names[1:]
                text = f"{publisher.topic_name}: is also published by {', '.join(others)}"
                return Fault(Reason.OUTPUT_SHARED, text)
        return None

    def _publishers(self) -> list[Any]:
        return [each for each in (self._twists, self._drives) if each]

    def _subscribers(self, publisher: Any) -> list[Any]:
        return list(self._node.get_subscriptions_info_by_topic(self._name_of(publisher)))

    def _name_of(self, publisher: Any) -> str:
        """Return the name before remapping, which rclpy's queries apply themselves."""
        wiring = self._wiring
        return wiring.cmd_vel_out_topic if publisher is self._twists else wiring.drive_out_topic


def _unmet_demand(asked: QoSProfile) -> str:
    """Return what keeps DDS from connecting a subscriber to a publisher with the usual profile."""
    if asked.durability == DurabilityPolicy.TRANSIENT_LOCAL:
        return "hears only latched messages"
    if 0 < asked.deadline.nanoseconds < _FOR_EVER:
        return "asks for a deadline, which is not offered"
    lease = asked.liveliness_lease_duration.nanoseconds
    if 0 < lease < _FOR_EVER or asked.liveliness == LivelinessPolicy.MANUAL_BY_TOPIC:
        return "asks for a liveliness that is not offered"
    return ""


def _type_of(endpoint: Any) -> str:
    return str(endpoint.topic_type.rpartition("/")[2])
