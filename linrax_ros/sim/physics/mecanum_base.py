"""A rigid body on four mecanum wheels, each of which pushes only along its roller's axis."""

import cmath
import math

from linrax_ros.sim.physics.presets import MecanumPhysics

_GRAVITY = 9.81
_SLIP_SPEED = 0.05  # m/s of slip at which a roller gives three quarters of its grip
_LONGEST_STEP = 0.001  # seconds


class MecanumBase:
    """Starts at rest at the origin, facing along x. Vectors on the ground are complex numbers."""

    def __init__(self, physics: MecanumPhysics) -> None:
        self._physics = physics
        self._position = self._velocity = 0j
        self._heading = self._turn_rate = 0.0
        self._ramped, self._rims = [0.0] * 3, [0.0] * 4
        corners = (1, 1), (1, -1), (-1, 1), (-1, -1)
        self._wheels = [
            (
                complex(x * physics.half_length, y * physics.half_track),
                cmath.rect(1, -x * y * math.pi / 4),
            )
            for x, y in corners
        ]

    def motion(self) -> tuple[complex, float, float, float]:
        """Return the position, the heading, the forward speed and the turn rate."""
        forward = (self._velocity * cmath.rect(1, -self._heading)).real
        return self._position, self._heading, forward, self._turn_rate

    def follow(
        self, speed: float, turn_rate: float, duration: float, side_speed: float = 0.0
    ) -> None:
        """Hold a twist as the firmware's set-point."""
        physics, count = self._physics, math.ceil(duration / _LONGEST_STEP)
        step, grip = duration / count, physics.friction * _GRAVITY / 4
        targets = speed, side_speed, turn_rate
        ramps = physics.speed_ramp * step, physics.speed_ramp * step, physics.turn_ramp * step
        for _ in range(count):
            self._ramped = [
                now + min(max(target - now, -ramp), ramp)
                for now, target, ramp in zip(self._ramped, targets, ramps, strict=True)
            ]
            facing, force, torque = cmath.rect(1, self._heading), 0j, 0.0
            for index, (place, axis) in enumerate(self._wheels):
                wanted = ((complex(*self._ramped[:2]) + 1j * self._ramped[2] * place) / axis).real
                self._rims[index] += step / physics.motor_lag * (wanted - self._rims[index])
                ground = ((self._velocity / facing + 1j * self._turn_rate * place) / axis).real
                push = axis * grip * math.tanh((self._rims[index] - ground) / _SLIP_SPEED)
                force, torque = force + push, torque + (place.conjugate() * push).imag
            self._position += step * self._velocity
            self._heading += step * self._turn_rate
            self._velocity += step * facing * force
            self._turn_rate += step * torque / physics.gyration_radius**2
