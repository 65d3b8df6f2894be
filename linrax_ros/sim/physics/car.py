"""A single-track car: a rigid body on two axles whose tyres slip and saturate."""

import cmath
import math

from linrax_ros.sim.physics.presets import CarPhysics

_GRAVITY = 9.81
# A slip angle has no meaning at rest, so below this speed (m/s) the tyres act as dampers.
_CRAWL = 0.2
_LONGEST_STEP = 0.002  # seconds


class Car:
    """Starts at rest at the origin, facing along x. Vectors on the ground are complex numbers."""

    def __init__(self, physics: CarPhysics) -> None:
        self._physics = physics
        self._position, self._velocity = complex(-physics.tracked_point), 0j
        self._heading = self._turn_rate = self._steering = 0.0
        stiffness = max(physics.front_stiffness, physics.rear_stiffness)
        leverage = physics.mass * max(physics.lf, physics.lr) ** 2 / physics.inertia
        # Steps no longer than the tyres' shortest time constant keep the midpoint rule stable.
        fastest = physics.friction * _GRAVITY * stiffness / _CRAWL * max(leverage, 1.0)
        self._longest_step = min(_LONGEST_STEP, 1 / fastest)

    def motion(self) -> tuple[complex, float, float, float]:
        """Return the position, the heading, the forward speed and the turn rate."""
        forward = (self._velocity * cmath.rect(1, -self._heading)).real
        tracked = self._position + cmath.rect(self._physics.tracked_point, self._heading)
        return tracked, self._heading, forward, self._turn_rate

    def follow(self, speed: float, steering: float, duration: float) -> None:
        """Hold a speed and a steering angle as the set-points of the motor and the servo."""
        count = math.ceil(duration / self._longest_step)
        step, lock = duration / count, self._physics.steering_limit
        target, swing = min(max(steering, -lock), lock), self._physics.steering_rate * step
        for _ in range(count):
            velocity, heading, turn_rate = self._velocity, self._heading, self._turn_rate
            turned = min(max(target - self._steering, -swing), swing)
            linear, angular = self._accelerations(
                velocity, heading, turn_rate, self._steering, speed
            )
            velocity, heading = velocity + linear * step / 2, heading + turn_rate * step / 2
            turn_rate += angular * step / 2
            linear, angular = self._accelerations(
                velocity, heading, turn_rate, self._steering + turned / 2, speed
            )
            self._position += velocity * step
            self._heading += turn_rate * step
            self._velocity += linear * step
            self._turn_rate += angular * step
            self._steering += turned

    def _accelerations(
        self, velocity: complex, heading: float, turn_rate: float, steering: float, speed: float
    ) -> tuple[complex, float]:
        """Return the body's acceleration over the ground, and about the vertical."""
        physics, facing = self._physics, cmath.rect(1, heading)
        own = velocity / facing
        traction = self._traction(own.real, speed)
        # Each axle's share of the weight. Braking moves it forwards, until the rear lifts.
        rear_share = (physics.lf + physics.height * traction / _GRAVITY) / (physics.lf + physics.lr)
        rear_share = min(max(rear_share, 0.0), 1.0)
        front_axle = own + 1j * physics.lf * turn_rate
        rear_axle = own - 1j * physics.lr * turn_rate
        front = (1 - rear_share) * _grip_used(front_axle, steering, physics.front_stiffness)
        rear = rear_share * _grip_used(rear_axle, 0.0, physics.rear_stiffness)
        grip = physics.friction * _GRAVITY
        torque = physics.mass * grip * (physics.lf * front - physics.lr * rear)
        return facing * complex(traction, grip * (front + rear)), torque / physics.inertia

    def _traction(self, forward: float, wanted: float) -> float:
        """Return the speed loop's acceleration. It also makes up for the steered tyre's drag."""
        physics, error = self._physics, wanted - forward
        if error * forward < 0:
            return math.copysign(min(physics.brake_gain * abs(error), physics.brake_limit), error)
        return math.copysign(min(physics.drive_gain * abs(error), physics.drive_limit), error)


def _grip_used(velocity: complex, angle: float, stiffness: float) -> float:
    """Return the signed share of an axle's grip that pushes across the body.

    `velocity` is the axle's, in the body's frame, and `angle` its wheel's.
    """
    sliding = velocity.imag - velocity.real * math.tan(angle)
    return -math.cos(angle) * math.tanh(stiffness * sliding / max(abs(velocity.real), _CRAWL))
