"""A nominal given as a car's speed and steering angle."""

import math

import numpy as np

from linrax_ros.models import Bicycle
from linrax_ros.safety.arrays import finite_array
from linrax_ros.safety.nominals.base import can_pivot
from linrax_ros.safety.nominals.twist import Twist
from linrax_ros.safety.problem import Reference
from linrax_ros.safety.settings import Settings


class AckermannDrive(Twist):
    """A speed (m/s) and a steering angle (rad), which holds at a standstill too."""

    def __init__(self, speed: float, steering: float, stamp: float = 0) -> None:
        super().__init__(speed, 0.0, stamp)
        self.steering = float(finite_array("steering_angle", steering, (), math.pi / 2))

    def unmet(self, settings: Settings) -> str:
        if can_pivot(settings) and self.steering:
            return f"steering_angle: model {settings.model!r} has no input named steering"
        return super().unmet(settings)

    def direct_inputs(self, settings: Settings) -> dict[str, float]:
        return {"steering": self.steering}

    def reference(self, settings: Settings, time: float, state: np.ndarray) -> Reference:
        model = settings.vehicle
        if not (isinstance(model, Bicycle) and self.speed):
            return super().reference(settings, time, state)
        # Its search slows a twist along its arc, and would scale a bare steering angle down too.
        curvature = math.tan(self.steering) / (model.lf + model.lr)
        turn_rate = self.speed * curvature / math.hypot(1, model.lr * curvature)
        return Twist(self.speed, turn_rate).reference(settings, time, state)
