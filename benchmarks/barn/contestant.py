"""What every contestant is given, and what it must answer."""

from typing import NamedTuple

import numpy as np

from benchmarks.barn.geometry import seen_later


class Command(NamedTuple):
    speed: float = 0.0
    turn_rate: float = 0.0

    def scaled(self, share: float) -> "Command":
        """Return the command that drives the same arc at a share of the pace."""
        return Command(share * self.speed, share * self.turn_rate)


class Odometry(NamedTuple):
    stamp: float
    x: float
    y: float
    heading: float
    speed: float
    turn_rate: float


class Sweep(NamedTuple):
    """One lidar reading. A range is +inf for no return, and -inf for one nearer than `near`."""

    stamp: float
    angles: np.ndarray
    ranges: np.ndarray
    near: float
    far: float


class Contestant:
    """Stands between the planner and the vehicle. This one passes every command on."""

    period = 0.04  # seconds between commands, as in config/jackal.yaml
    odometry: Odometry
    sweep: Sweep
    wanted: Command

    def reset(self, top_speed: float) -> None:
        """Begin a run whose planner asks for up to `top_speed`."""
        self.wanted = Command()

    def put_odometry(self, odometry: Odometry) -> None:
        self.odometry = odometry

    def put_sweep(self, sweep: Sweep) -> None:
        self.sweep = sweep

    def put_wanted(self, now: float, wanted: Command) -> None:
        self.wanted = wanted

    def decide(self, now: float) -> Command:
        return self.wanted

    def counts(self) -> dict[str, int]:
        """Return what this contestant has counted about itself since the reset."""
        return {}

    def returns_at(self, time: float) -> np.ndarray:
        """Return the last sweep's points in the vehicle's frame at `time`, by dead reckoning."""
        sweep, odometry = self.sweep, self.odometry
        hit = sweep.ranges < np.inf
        points = np.maximum(sweep.ranges[hit], sweep.near) * np.exp(1j * sweep.angles[hit])
        return seen_later(points, odometry.speed, odometry.turn_rate, time - sweep.stamp)
