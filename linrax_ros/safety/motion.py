"""Where the vehicle stood when a sensor on it took a reading."""

import math
from typing import NamedTuple

from linrax_ros.safety.pose import Placement, Pose
from linrax_ros.safety.settings import Settings

# Bounds on a twist's error and on its change, for carrying a pose over a few milliseconds.
_TWIST_DOUBT, _ACCELERATION, _TURN_ACCELERATION = 0.1, 10.0, 20.0


class Motion(NamedTuple):
    """One odometry reading, with the twist in the vehicle's frame."""

    stamp: float
    pose: Pose
    ahead: float = 0.0
    left: float = 0.0
    turn_rate: float = 0.0

    def placement(self, settings: Settings, stamp: float, sweep: float = 0.0) -> Placement:
        """Return a placement that holds the vehicle from `stamp` until `sweep` seconds later."""
        lead = stamp + sweep / 2 - self.stamp
        pose = self.pose.then(Pose(lead * self.ahead, lead * self.left, lead * self.turn_rate))
        doubt, span = _TWIST_DOUBT * abs(lead) + sweep / 2, abs(lead) + sweep / 2
        error, speed = settings.measurement_error, math.hypot(self.ahead, self.left)
        yaw_error = error[2] + doubt * abs(self.turn_rate) + _TURN_ACCELERATION * span**2 / 2
        drift = doubt * speed + (_ACCELERATION + speed * abs(self.turn_rate)) * span**2 / 2
        return Placement(pose, math.hypot(*error[:2]) + drift + yaw_error * speed * span, yaw_error)
