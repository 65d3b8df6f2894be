"""From plain numbers to ROS's time and geometry messages."""

import math

from geometry_msgs.msg import Quaternion
from rclpy.node import Node
from std_msgs.msg import Header


def seconds_now(node: Node) -> float:
    # `Clock.now` wraps this in a `Time`, which costs several times the reading.
    return 1e-9 * node.get_clock().handle.get_now().nanoseconds


def header_at(seconds: float, frame: str = "") -> Header:
    header = Header()
    restamp(header, seconds, frame)
    return header


def restamp(header: Header, seconds: float, frame: str) -> None:
    """A message that is sent each cycle is kept, as building one costs more than filling it."""
    whole, stamp = math.floor(seconds), header.stamp
    stamp.sec, stamp.nanosec = whole, min(round(1e9 * (seconds - whole)), 999_999_999)
    header.frame_id = frame


def quaternion_of(yaw: float) -> Quaternion:
    return Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))
