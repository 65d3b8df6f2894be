"""What every kind of log offers."""

import math
from abc import ABC, abstractmethod
from array import array
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from linrax_ros.compat import StrEnum
from linrax_ros.errors import InputError

MOST_SAMPLES = 20_000_000  # of one topic

# Is told the name of a stage of work, and the share of it that is done.
Progress = Callable[[str, float], None]


def silently(stage: str, share: float) -> None:
    """Show no progress."""


class Kind(StrEnum):
    """What a topic carries. The sensors' values are their `kind` in a parameter file."""

    TWIST = "twist"
    DRIVE = "drive"
    ODOMETRY = "odometry"
    POSE = "pose"
    GYRO = "gyro"
    TRANSFORMS = "transforms"
    SCAN = "scan"
    CLOUD = "cloud"
    RANGE = "range"
    MAP = "map"
    MAP_UPDATES = "map_updates"
    OBSTACLES = "obstacles"


class Sample(NamedTuple):
    """What one message tells of the motion; NaN where it tells nothing.

    A table has these as its columns. A command of `Kind.DRIVE` has a steering angle for `turn`.
    """

    arrival: float
    stamp: float = math.nan
    x: float = math.nan
    y: float = math.nan
    heading: float = math.nan
    speed: float = math.nan
    turn: float = math.nan
    side_speed: float = math.nan
    tilt: float = math.nan


ARRIVAL, STAMP, X, Y, HEADING, SPEED, TURN, SIDE_SPEED, TILT = range(len(Sample._fields))


def heading_and_tilt(x: float, y: float, z: float, w: float) -> tuple[float, float]:
    """Return both angles of a quaternion, or NaN if it is zero."""
    size = x * x + y * y + z * z + w * w
    if not 1e-6 < size < math.inf:
        return math.nan, math.nan
    heading = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    return heading, 2 * math.asin(min(math.sqrt((x * x + y * y) / size), 1.0))


class Log(ABC):
    """Each read goes through the file afresh, and holds one message at a time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.topics: dict[str, Kind] = {}
        # The frame and the child frame of each topic that has been read, if it names them.
        self.frames: dict[str, tuple[str, str]] = {}
        self.notes: list[str] = []

    def note(self, text: str) -> None:
        """Tell the user of something that was passed over or put right."""
        if text not in self.notes:
            self.notes.append(text)

    def tables(self, names: Collection[str], progress: Progress) -> dict[str, np.ndarray]:
        """Return these topics' samples as rows. Of a sensor, only the arrivals are filled in."""
        width = len(Sample._fields)
        numbers = {name: array("d") for name in names}
        for name, sample in self._samples(names, progress):
            numbers[name].extend(sample)
            if len(numbers[name]) > width * MOST_SAMPLES:
                raise InputError(f"{self.path}: {name} is past the limit of {MOST_SAMPLES:,} rows")
        return {name: np.frombuffer(each).reshape(-1, width) for name, each in numbers.items()}

    def messages(self, names: Collection[str]) -> Iterator[tuple[str, float, Any]]:
        """Yield the topic, the arrival and the content of sensors' and transforms' messages."""
        return iter(())

    @abstractmethod
    def _samples(self, names: Collection[str], progress: Progress) -> Iterator[tuple[str, Sample]]:
        """Yield each topic's samples in the order in which they were recorded."""
