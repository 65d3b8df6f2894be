"""A scan, with when each of its beams was taken."""

from typing import NamedTuple

from linrax_ros.safety.obstacles import Scan
from linrax_ros.sensing.sensor_settings import RangingSensor


class Sweep(NamedTuple):
    """What a lidar and a range sensor are both reduced to.

    Args:
        first, last: the times of the scan's first and last beam; either may be the earlier.
        angle_error: the most that the beams' angles may be out, in radians.
    """

    scan: Scan
    first: float
    last: float
    sensor: RangingSensor
    shows_free_space: bool = True
    angle_error: float = 0.0
