"""A recorded drive: what was sent, what was measured, and what went wrong on the way."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from linrax_ros.recordings.logs.log import Log


class Event(NamedTuple):
    """A stretch of the log that is no sample of the vehicle's ordinary driving."""

    start: float
    end: float
    text: str
    excluded: bool = True  # it is not fitted; otherwise it has been put right

    def describe(self, origin: float) -> str:
        start, end = self.start - origin, self.end - origin
        until = f" to {end:.1f} s" if end - start >= 0.1 else ""
        return f"{start:.1f} s{until}: {self.text}"


class Commands(NamedTuple):
    times: np.ndarray  # (C,) increasing
    values: np.ndarray  # (C, 3) speed, turn rate or steering angle, and side speed
    steers: bool  # the second is a steering angle


class Track(NamedTuple):
    """Poses, and their twists where they are known."""

    times: np.ndarray  # (T,) increasing
    states: np.ndarray  # (T, 5) x, y, a heading that does not wrap, speed and turn rate
    side_speeds: np.ndarray  # (T,)
    arrivals: np.ndarray  # (T,) never before `times`

    @property
    def period(self) -> float:
        return float(np.median(np.diff(self.times)))

    def at(self, times: np.ndarray) -> np.ndarray:
        """Return the states, interpolated."""
        return np.stack([np.interp(times, self.times, each) for each in self.states.T], axis=-1)


@dataclass
class Drive:
    """Times are on the recorder's clock."""

    log: Log
    sources: dict[str, str]  # the topic of each role, such as "odometry"
    odometry: Track
    commands: Commands | None
    reference: Track | None
    # From each of these arrivals on, odometry's stamps are behind the recorder by these seconds.
    clock_offsets: tuple[np.ndarray, np.ndarray]
    scan_gap: float  # the longest usual time between scans; 0 without any
    events: list[Event] = field(default_factory=list)

    @property
    def start(self) -> float:
        """The time from which reports count."""
        first_command = self.commands.times[0] if self.commands else np.inf
        return float(min(self.odometry.times[0], first_command))

    @property
    def end(self) -> float:
        return float(self.odometry.times[-1])
