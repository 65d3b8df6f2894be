"""A physical vehicle as its user meets it: set-points go in late, and noisy odometry comes out."""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from linrax_ros.sim.physics.car import Car
from linrax_ros.sim.physics.mecanum_base import MecanumBase
from linrax_ros.sim.physics.presets import BasePhysics, CarPhysics, MecanumPhysics, Physics
from linrax_ros.sim.physics.wheeled_base import WheeledBase

STATE_NAMES = ("x", "y", "heading", "speed", "turn_rate")
_SAMPLE_INTERVAL = 0.005  # seconds at most between the states that `advance` returns
_INSTANT = 1e-7  # seconds that count as none


class Sample(NamedTuple):
    """A true state, and the set-point under which the vehicle came to it."""

    time: float
    state: np.ndarray
    setpoint: tuple[float, float]


class PhysicalVehicle:
    """Stands at `pose` at time 0. Its `state` has the entries of `STATE_NAMES`.

    Time is continuous: a command acts, and a state is read, at the very moment named.
    """

    def __init__(self, physics: Physics, pose: np.ndarray, random: np.random.Generator) -> None:
        self.time = 0.0
        self._setpoint, self._side_speed = (0.0, 0.0), 0.0
        self._physics, self._random = physics, random
        self._origin, self._bearing = complex(*pose[:2]), float(pose[2])
        self._body = _body_of(physics)
        self._waiting: deque[tuple[float, tuple[float, float], float]] = deque()
        self._expiry = math.inf

    @property
    def state(self) -> np.ndarray:
        # The body moves in a frame of its own, which keeps its numbers small anywhere on Earth.
        position, heading, speed, turn_rate = self._body.motion()
        place = self._origin + position * cmath.rect(1, self._bearing)
        return np.array([place.real, place.imag, self._bearing + heading, speed, turn_rate])

    def measure(self) -> np.ndarray:
        """Return the state as odometry reports it."""
        noise = np.array(self._physics.odom_noise)
        measured = self.state + self._random.uniform(-noise, noise)
        measured[2] = math.remainder(measured[2], math.tau)
        return measured

    def command(
        self,
        stamp: float,
        speed: float,
        turn: float,
        arrival: float = -math.inf,
        side_speed: float = 0.0,
    ) -> float:
        """Take a speed, and a car's steering angle or a base's turn rate. Return when it acts.

        That is the vehicle's delay after `stamp`, or on `arrival` if later. None overtakes another.
        Only a mecanum base heeds `side_speed`.
        """
        due = stamp + self._physics.delay + self._random.uniform(0, self._physics.jitter)
        due = max(due, arrival, self._waiting[-1][0] if self._waiting else self.time)
        self._waiting.append((due, (float(speed), float(turn)), float(side_speed)))
        return due

    def advance(self, until: float) -> list[Sample]:
        """Move on to the time `until`, and return what was passed on the way."""
        passed = []
        while self.time < until - _INSTANT:
            end = min(until, self._switch_setpoint())
            pieces = math.ceil((end - self.time) / _SAMPLE_INTERVAL - 1e-6)
            duration = (end - self.time) / pieces
            if isinstance(self._body, MecanumBase):
                self._body.follow(*self._setpoint, duration, self._side_speed)
            else:
                self._body.follow(*self._setpoint, duration)
            self.time += duration
            passed.append(Sample(self.time, self.state, self._setpoint))
        return passed

    def _switch_setpoint(self) -> float:
        """Put in force what is due, and return the time of the next change."""
        while self._waiting and self._waiting[0][0] <= self.time + _INSTANT:
            due, self._setpoint, self._side_speed = self._waiting.popleft()
            self._expiry = due + self._physics.command_timeout
        if self._expiry <= self.time + _INSTANT:
            self._setpoint, self._side_speed, self._expiry = (0.0, 0.0), 0.0, math.inf
        return min(self._expiry, self._waiting[0][0] if self._waiting else math.inf)


def _body_of(physics: Physics) -> Car | WheeledBase | MecanumBase:
    if isinstance(physics, CarPhysics):
        return Car(physics)
    if isinstance(physics, BasePhysics):
        return WheeledBase(physics)
    if isinstance(physics, MecanumPhysics):
        return MecanumBase(physics)
    raise TypeError(f"expected a kind of Physics, got {type(physics).__name__}")
