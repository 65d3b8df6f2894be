"""Three rules after nav2_collision_monitor's. Each may slow the planner's arc, and none steers.

The constants gave the best score, and then the fewest contacts, on the worlds used for tuning.
"""

import numpy as np

from benchmarks.barn.contestant import Command, Contestant
from benchmarks.barn.geometry import Box, seen_later


class StopPolygon(Contestant):
    """Stops while a return lies in one fixed rectangle."""

    TOP_SPEED = 1.0  # m/s; a rectangle long enough for full speed blocks most bends
    MARGIN = 0.02  # metres
    LENGTH = 0.3  # metres beyond the margin ahead: the way to a stop from the top speed

    def __init__(self, body: Box) -> None:
        self._body = body

    def decide(self, now: float) -> Command:
        command = self.wanted.scaled(self.TOP_SPEED / max(self.wanted.speed, self.TOP_SPEED))
        zone = self._body.grown(self.MARGIN, self._length(command.speed))
        return command if zone.distance(self.returns_at(now)).all() else Command()

    def _length(self, speed: float) -> float:
        return self.LENGTH


class VelocityPolygon(StopPolygon):
    """The same, with a rectangle as long as the way to a stop from the commanded speed."""

    TOP_SPEED = 1.2
    MARGIN = 0.025
    REACTION = 0.15  # seconds: a period, the delay and the motors' lag
    BRAKING = 3.0  # m/s^2, the firmware's ramp

    def _length(self, speed: float) -> float:
        return speed * self.REACTION + speed**2 / (2 * self.BRAKING)


class Approach(Contestant):
    """Scales the command so that, if held, it meets no return within a set time."""

    TIME_BEFORE_COLLISION = 3.0  # seconds
    SIMULATION_STEP = 0.04  # seconds
    MARGIN = 0.01  # metres

    def __init__(self, body: Box) -> None:
        self._zone = body.grown(self.MARGIN)
        self._times = np.arange(0, self.TIME_BEFORE_COLLISION, self.SIMULATION_STEP)

    def decide(self, now: float) -> Command:
        points = self.returns_at(now)
        reach = self._zone.radius + abs(self.wanted.speed) * self.TIME_BEFORE_COLLISION
        later = seen_later(points[np.abs(points) < reach], *self.wanted, self._times[:, None])
        collisions = self._times[(self._zone.distance(later) == 0).any(axis=1)]
        if not len(collisions):
            return self.wanted
        return self.wanted.scaled(collisions[0] / self.TIME_BEFORE_COLLISION)
