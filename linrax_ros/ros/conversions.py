"""From plain numbers to ROS's time and geometry messages."""

import math

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Quaternion
from rclpy.node import Node
from std_msgs.msg import Header


def seconds_now(node: Node) -> float:
    return 1e-9 * node.get_clock().now().nanoseconds


def header_at(seconds: float, frame: str = "") -> Header:
    whole = math.floor(seconds)
    stamp = Time(sec=whole, nanosec=min(round(1e9 * (seconds - whole)), 999_999_999))
    return Header(stamp=stamp, frame_id=frame)


def quaternion_of(yaw: float) -> Quaternion:
    return Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))
