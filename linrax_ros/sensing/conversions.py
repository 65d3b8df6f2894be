"""From ROS's time and geometry messages to numbers. Any object with their fields will do."""

import math
from typing import Any

import numpy as np

from linrax_ros.safety.pose import Pose
from linrax_ros.safety.reasons import Fault, Reason

_MOST_TILT = math.radians(30)


def seconds_of(stamp: Any) -> float:
    return stamp.sec + 1e-9 * stamp.nanosec


def pose_of(name: str, position: Any, rotation: Any) -> Pose:
    """Project onto the ground, or raise a `Fault`."""
    return flattened(name, _rows_of(name, position, rotation))


def matrix_of(name: str, position: Any, rotation: Any) -> np.ndarray:
    """Return a position and a quaternion as a transform (4, 4), or raise a `Fault`."""
    return np.array(_rows_of(name, position, rotation), dtype=float)


def flattened(name: str, matrix: np.ndarray | list[list[float]], may_flip: bool = False) -> Pose:
    """Project a transform onto the ground. If `may_flip`, upside down is allowed."""
    first, second, upright = matrix[0], matrix[1], matrix[2][2]
    if (abs(upright) if may_flip else upright) < math.cos(_MOST_TILT):
        raise Fault(Reason.BAD_VALUE, f"{name}: is tilted out of the ground's plane")
    return Pose(float(first[3]), float(second[3]), math.atan2(second[0], first[0]))


def _rows_of(name: str, position: Any, rotation: Any) -> list[list[float]]:
    x, y, z, w = rotation.x, rotation.y, rotation.z, rotation.w
    size = x * x + y * y + z * z + w * w
    if not math.isfinite(size + position.x + position.y):
        raise Fault(Reason.NOT_FINITE, f"{name}: holds NaN or infinity")
    if size < 1e-6:
        raise Fault(Reason.ZERO_QUATERNION, f"{name}: the quaternion is zero; set w to 1 at least")
    s = 2 / size
    return [
        [1 - s * (y * y + z * z), s * (x * y - w * z), s * (x * z + w * y), position.x],
        [s * (x * y + w * z), 1 - s * (x * x + z * z), s * (y * z - w * x), position.y],
        [s * (x * z - w * y), s * (y * z + w * x), 1 - s * (x * x + y * y), position.z],
        [0, 0, 0, 1],
    ]
