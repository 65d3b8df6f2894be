"""From ROS's time and geometry messages to numbers. Any object with their fields will do."""

import math
from typing import Any

from linrax_ros.safety.pose import Pose
from linrax_ros.safety.reasons import Fault, Reason

_MOST_TILT = math.radians(30)


def seconds_of(stamp: Any) -> float:
    return stamp.sec + 1e-9 * stamp.nanosec


def pose_of(name: str, position: Any, rotation: Any, may_flip: bool = False) -> Pose:
    """Project onto the ground, or raise a `Fault`. If `may_flip`, upside down is allowed."""
    x, y, z, w = rotation.x, rotation.y, rotation.z, rotation.w
    size = x * x + y * y + z * z + w * w
    if not math.isfinite(size + position.x + position.y):
        raise Fault(Reason.NOT_FINITE, f"{name}: holds NaN or infinity")
    if size < 1e-6:
        raise Fault(Reason.ZERO_QUATERNION, f"{name}: the quaternion is zero; set w to 1 at least")
    upright = uprightness(rotation)
    if (abs(upright) if may_flip else upright) < math.cos(_MOST_TILT):
        raise Fault(Reason.BAD_VALUE, f"{name}: is tilted out of the ground's plane")
    yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    return Pose(position.x, position.y, yaw)


def uprightness(rotation: Any) -> float:
    """Return the upward part of the rotated z axis: 1 if level, -1 if upside down."""
    level, tilted = rotation.z**2 + rotation.w**2, rotation.x**2 + rotation.y**2
    return (level - tilted) / (level + tilted)
