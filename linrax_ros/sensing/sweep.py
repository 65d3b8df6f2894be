"""A scan, with when each of its beams was taken."""

from typing import NamedTuple

from linrax_ros.safety.obstacles import Scan
from linrax_ros.safety.pose import Pose
from linrax_ros.sensing.sensor_settings import RangingSensor


class Sweep(NamedTuple):
    """What a lidar, a cloud and a range sensor are all reduced to.

    Args:
        first, last: the times of the scan's first and last beam; either may be the earlier.
        in_order: whether the beams between were taken in turn, rather than at any time between.
        angle_error: the most that the beams' angles may be out, in radians.
        origin: where the beams start, in the reading's frame.
    """

    scan: Scan
    first: float
    last: float
    sensor: RangingSensor
    shows_free_space: bool = True
    in_order: bool = True
    angle_error: float = 0.0
    origin: Pose = Pose()
