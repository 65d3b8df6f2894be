"""Which times of a drive may be learnt from, and which are held out."""

from typing import NamedTuple

import numpy as np

from linrax_ros.errors import InputError
from linrax_ros.recordings import stretches
from linrax_ros.recordings.drive import Commands, Drive, Event, Track
from linrax_ros.recordings.twists import in_motion

_LEAST_MOVING = 10.0  # seconds
_BEFORE, _AFTER = 0.3, 1.0  # seconds around an event that it may have touched
_FIRST_RESPONSE = 2.0  # seconds in which a command from before the log may still act
# Every fourth of twelve equal shares of the time in motion.
_SHARES, _HELD_OUT = 12, (2, 6, 10)


class Evidence(NamedTuple):
    """A drive, with commands in the model's own inputs."""

    commands: Commands
    odometry: Track
    reference: Track | None
    steady: np.ndarray  # (T, 2) the speed and the turn rate, without spikes
    moving: np.ndarray  # (T,)
    excluded: np.ndarray  # stretches
    held_out: np.ndarray  # stretches

    def usable(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return ~stretches.touches(self.excluded, starts, ends)

    def without(self, events: list[Event]) -> "Evidence":
        spans = [(each.start - _BEFORE, each.end + _AFTER) for each in events if each.excluded]
        return self._replace(excluded=stretches.merged([*map(tuple, self.excluded), *spans]))

    @property
    def moving_seconds(self) -> float:
        times = self.odometry.times
        return float(np.sum(self.moving & self.usable(times, times)) * self.odometry.period)

    def require_enough(self) -> None:
        if self.moving_seconds < _LEAST_MOVING:
            raise InputError(
                f"too short or too tame: the vehicle moves for {self.moving_seconds:.1f} usable "
                f"seconds, and {_LEAST_MOVING:g} are the least; drive for about three minutes"
            )


def evidence_of(drive: Drive, commands: Commands) -> Evidence:
    odometry, first = drive.odometry, commands.times[0]
    steady, moving = in_motion(odometry)
    at_first = np.abs(odometry.times - first) <= odometry.period
    unknown = [(-np.inf, first + _FIRST_RESPONSE), (drive.end + 1e-6, np.inf)]
    if at_first.any() and not moving[at_first].any():  # A vehicle that stands was sent a stop.
        unknown[0] = (-np.inf, max(first - _FIRST_RESPONSE, odometry.times[0] - 1e-6))
        stop = np.zeros((1, commands.values.shape[1]))
        times = np.r_[first - 2 * _FIRST_RESPONSE, commands.times]
        commands = Commands(times, np.concatenate([stop, commands.values]), commands.steers)
    unknown.append((-np.inf, odometry.times[0] - 1e-6))
    moving_times = odometry.times[moving] if moving.any() else odometry.times
    edges = np.quantile(moving_times, np.linspace(0, 1, _SHARES + 1))
    held_out = np.array([edges[share : share + 2] for share in _HELD_OUT])
    excluded = stretches.merged(unknown)
    evidence = Evidence(commands, odometry, drive.reference, steady, moving, excluded, held_out)
    return evidence.without(drive.events)
