"""A CARMEN log: poses on `ODOM` lines and a front lidar on `FLASER` lines, but no commands."""

import math
from collections.abc import Collection, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.ndimage import percentile_filter, uniform_filter1d

from linrax_ros.errors import InputError
from linrax_ros.files.lines import CutOff, Line, stream_lines
from linrax_ros.files.text import place
from linrax_ros.recordings.logs.log import ARRIVAL, STAMP, Kind, Log, Progress, Sample

_WORLD, _BODY, _LIDAR = "odom", "base_link", "laser"
_RANGE_MIN, _RANGE_MAX = 0.02, 50.0  # metres; the logs write 51 or 81 for no return
_RETIMED_OVER = 301  # samples
_TRAILER = 3  # words: the sender's time, its host and the logger's time


class CarmenLog(Log):
    """A scan is dated by the pose before it, which is the one that CARMEN attaches to it."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.topics = {"odom": Kind.ODOMETRY, "scan": Kind.SCAN, "tf_static": Kind.TRANSFORMS}
        self.frames["odom"] = _WORLD, _BODY
        self._times = np.empty(0)

    def tables(self, names: Collection[str], progress: Progress) -> dict[str, np.ndarray]:
        tables = super().tables({*names, "odom"}, progress)
        odometry = tables["odom"]
        self._times = odometry[:, STAMP].copy()
        if np.isfinite(self._times).all() and np.any(np.diff(self._times) <= 0):
            self._times = _evenly(self._times)
            moved = np.abs(self._times - odometry[:, STAMP]).max()
            self.note(
                f"odom: is stamped in bursts, so it is retimed evenly, by up to {moved:.1f} s"
            )
        odometry[:, ARRIVAL] = odometry[:, STAMP] = self._times
        return tables

    def messages(self, names: Collection[str]) -> Iterator[tuple[str, float, Any]]:
        poses, offset = 0, 0.0
        for line, words in self._records():
            if words[:2] == ["PARAM", "robot_frontlaser_offset"]:
                (offset,) = self._numbers(line, words[2:3], 1)
            elif words[0] == "ODOM" and poses < len(self._times):
                poses += 1
                if poses == 1 and "tf_static" in names:
                    yield "tf_static", self._times[0], _mount(offset)
            elif words[0] == "FLASER" and poses and "scan" in names:
                yield (
                    "scan",
                    self._times[poses - 1],
                    self._scan(line, words, self._times[poses - 1]),
                )

    def _samples(self, names: Collection[str], progress: Progress) -> Iterator[tuple[str, Sample]]:
        for line, words in self._records():
            progress("Reading", line.share)
            if words[0] == "ODOM":
                x, y, heading, *_, stamp = self._numbers(line, words[1 : 1 - _TRAILER], 7)
                yield "odom", Sample(stamp, stamp, x, y, heading)

    def _records(self) -> Iterator[tuple[Line, list[str]]]:
        try:
            for line in stream_lines(self.path):
                if not line.is_whole:
                    raise CutOff(f"{place(self.path, line.number)}: is cut off")
                if words := line.text.split():
                    yield line, words
        except CutOff as error:
            self.note(f"{error}; what came before is used")

    def _scan(self, line: Line, words: list[str], time: float) -> Any:
        (count,) = self._numbers(line, words[1:2], 1)
        ranges = self._numbers(line, words[2 : -6 - _TRAILER], count)
        # Half a turn, with the last beam left out where the count is even.
        increment = math.pi / max(len(ranges) // 2 * 2, 1)
        return SimpleNamespace(
            header=_header(_LIDAR, time),
            angle_min=-math.pi / 2,
            angle_max=-math.pi / 2 + increment * (len(ranges) - 1),
            angle_increment=increment,
            time_increment=0.0,
            scan_time=0.0,
            range_min=_RANGE_MIN,
            range_max=_RANGE_MAX,
            ranges=np.where(np.array(ranges) < _RANGE_MAX, ranges, math.inf),
        )

    def _numbers(self, line: Line, words: list[str], count: float) -> list[float]:
        try:
            if len(words) != count:
                raise ValueError(f"expected {count:g} numbers, found {len(words)}")
            return [float(word) for word in words]
        except ValueError as error:
            raise InputError(f"{place(self.path, line.number)}: {str(error)[:100]}") from None


def _evenly(stamps: np.ndarray) -> np.ndarray:
    """The base sends at a steady rate, and a stamp is late but never early."""
    steady = np.linspace(stamps[0], stamps[-1], len(stamps))
    earliest = percentile_filter(stamps - steady, 10, _RETIMED_OVER, mode="nearest")
    return steady + uniform_filter1d(earliest, _RETIMED_OVER, mode="nearest")


def _header(frame: str, time: float) -> Any:
    return SimpleNamespace(frame_id=frame, stamp=SimpleNamespace(sec=time, nanosec=0))


def _mount(offset: float) -> Any:
    shift, upright = SimpleNamespace(x=offset, y=0, z=0), SimpleNamespace(x=0, y=0, z=0, w=1)
    link = SimpleNamespace(translation=shift, rotation=upright)
    stamped = SimpleNamespace(header=_header(_BODY, 0), child_frame_id=_LIDAR, transform=link)
    return SimpleNamespace(transforms=[stamped])
