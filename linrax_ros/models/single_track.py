"""A car whose tyres slip, as a dynamic single-track model."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array, lax

from linrax_ros.models.setpoint import (
    SetpointModel,
    at_centre,
    require_positive,
    softened_reciprocal,
)

_GRAVITY = 9.81
# Below this speed (m/s) a twist no longer defines a curvature.
_CREEP = 1e-3


@dataclass(frozen=True)
class SingleTrack(SetpointModel):
    """A car that takes a speed and a steering angle. The defaults are f1tenth_gym's.

    It understeers or oversteers as its axles' stiffnesses differ, and braking shifts load to the
    front. The tyres are linear, so the setting `grip` must keep them short of saturation.

    Args:
        lf, lr: from the centre of mass to the front and the rear axle, in metres.
        tracked_point: how far ahead of the centre of mass odometry's point is; `-lr` at the rear.
        height: of the centre of mass.
        gyration_radius: the root of the yaw inertia over the mass, in metres.
        front_stiffness, rear_stiffness: an axle's side force over its load, per radian of slip.
        speed_lag, braking_lag: the speed loop's time constants, speeding up and slowing down.
        steering_lag: the servo's time constant; 0 for one that only has a `slew_rate`.
        rolling_speed: below this the tyres answer no faster, which keeps the model finite at rest.
        reversal: how much of a target in the other direction the brakes take on too, as a multiple
            of the speed. With 0 they only work towards rest.
    """

    lf: float = 0.15875
    lr: float = 0.17145
    tracked_point: float = 0.0
    height: float = 0.074
    gyration_radius: float = 0.1122
    front_stiffness: float = 4.949
    rear_stiffness: float = 5.723
    speed_lag: float = 0.2103
    braking_lag: float = 0.05258
    steering_lag: float = 0.0
    rolling_speed: float = 1.2
    reversal: float = 0.0

    input_names = ("speed", "steering")

    def __post_init__(self) -> None:
        require_positive(self, ("height", "steering_lag", "reversal"), any_sign=("tracked_point",))

    @property
    def hidden_names(self) -> tuple[str, ...]:
        return ("side_speed", "wheel_angle") if self.steering_lag else ("side_speed",)

    def response(self, motion: Array, inputs: Array) -> Array:
        speed, turn_rate, side_speed = motion[0], motion[1], motion[2]
        servo_lags = len(motion) > 3
        wheel_angle = motion[3] if servo_lags else inputs[1]
        acceleration = self._acceleration(speed, inputs[0])
        front_load = (_GRAVITY * self.lr - self.height * at_centre(acceleration)) / self._wheelbase
        front, rear = (
            self.front_stiffness * front_load,
            self.rear_stiffness * (_GRAVITY - front_load),
        )
        per_speed = softened_reciprocal(speed, self.rolling_speed)
        # Two terms of the tangent. Like terms are gathered before each product, for a thinner tube.
        steering = front * (wheel_angle + wheel_angle**3 / 3) * (speed * per_speed)
        imbalance = self.lf * front - self.lr * rear
        damping = (self.lf**2 * front + self.lr**2 * rear) * turn_rate + imbalance * side_speed
        resistance = (front + rear) * side_speed + imbalance * turn_rate
        rates = [
            acceleration + at_centre(side_speed) * turn_rate,
            (self.lf * steering - damping * per_speed) / self.gyration_radius**2,
            steering - resistance * per_speed - speed * turn_rate,
        ]
        if servo_lags:
            rates.append((inputs[1] - wheel_angle) / self.steering_lag)
        return jnp.stack(rates)

    def side_speed(self, motion: Array) -> Array:
        return motion[2] + self.tracked_point * motion[1]

    def inputs_for(self, state: Array, speed: Array, turn_rate: Array, response: Array) -> Array:
        # Bridges from a twist to a steering angle use the wheelbase alone.
        curvature = turn_rate * speed / jnp.maximum(speed**2, _CREEP**2)
        return jnp.stack([speed, jnp.arctan(self._wheelbase * curvature)])

    def twist(self, state: Array, inputs: Array, period: Array | float) -> Array:
        return jnp.stack([inputs[0], inputs[0] * jnp.tan(inputs[1]) / self._wheelbase])

    @property
    def _wheelbase(self) -> float:
        return self.lf + self.lr

    def _acceleration(self, speed: Array, target: Array) -> Array:
        """The brakes act on the part of the speed that lies beyond the target."""
        backwards, forwards = jnp.minimum(target, 0), jnp.maximum(target, 0)
        excess = speed - lax.clamp(backwards, speed, forwards)
        if isinstance(self.reversal, Array) or self.reversal:  # Calibration traces it.
            excess += lax.clamp(-forwards, self.reversal * speed, -backwards)
        brake_gain = 1 / self.braking_lag - 1 / self.speed_lag
        return (target - speed) / self.speed_lag - brake_gain * excess
