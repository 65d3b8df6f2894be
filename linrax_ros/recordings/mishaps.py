"""Finds what went wrong in a drive, as far as that shows without a model."""

import math
from collections.abc import Iterator

import numpy as np

from linrax_ros.recordings import stretches
from linrax_ros.recordings.drive import Commands, Event, Track

# Bases stop by themselves after about this many seconds without a command.
COMMAND_TIMEOUT = 0.5
_DROPOUT_PERIODS, _LEAST_DROPOUT = 3.5, 0.15  # both must pass; the second is in seconds
_STREAMED_SHARE = 0.75  # of the time, a planner that streams its commands leaves no gap
_JUMP_METRES, _JUMP_RADIANS = 0.15, 0.3  # beyond what the twist could explain
_LIFTED = math.radians(15)


def longest_usual_gap(times: np.ndarray) -> float:
    gaps = np.diff(times)
    return float(gaps[gaps <= _dropout_from(gaps)].max()) if len(gaps) else 0.0


def dropouts(name: str, times: np.ndarray) -> Iterator[Event]:
    gaps = np.diff(times)
    for index in np.flatnonzero(gaps > _dropout_from(gaps)):
        yield Event(times[index], times[index + 1], f"dropout: nothing on {name}")


def lapses(commands: Commands, end: float) -> np.ndarray:
    """Return the stretches in which a moving vehicle heard nothing, and may have stopped itself.

    There are none if commands are sent only when they change, as the base then holds each.
    """
    gaps = np.diff(commands.times, append=max(end, commands.times[-1]))
    moves = commands.values[:, : 1 if commands.steers else None].any(axis=1)
    silent = moves & (gaps > COMMAND_TIMEOUT)
    if gaps[silent].sum() > (1 - _STREAMED_SHARE) * gaps[moves].sum() and silent.sum() > 5:
        return np.empty((0, 2))
    starts = commands.times[silent]
    return np.column_stack([starts + COMMAND_TIMEOUT, starts + gaps[silent]])


def jumps(name: str, track: Track, twists: np.ndarray) -> Iterator[Event]:
    """`twists` (T, 2) are the speeds and turn rates at the track's times."""
    spans, steps = np.diff(track.times), np.diff(track.states[:, :3], axis=0)
    fastest = np.maximum(np.abs(twists[:-1]), np.abs(twists[1:]))
    explained = 2 * fastest * np.maximum(spans, track.period)[:, None]
    metres, radians = np.hypot(*steps[:, :2].T), np.abs(steps[:, 2])
    jumped = (metres > explained[:, 0] + _JUMP_METRES) | (radians > explained[:, 1] + _JUMP_RADIANS)
    for index in np.flatnonzero(jumped & (spans <= _dropout_from(spans))):
        size = f"{metres[index]:.2f} m and {radians[index]:.2f} rad"
        text = f"jump: {name} moves by {size}, as when it is reset or the robot is carried"
        yield Event(track.times[index], track.times[index + 1], text)


def lifts(name: str, times: np.ndarray, tilts: np.ndarray) -> Iterator[Event]:
    tilts = np.nan_to_num(tilts)
    for start, end in stretches.where(times, np.abs(tilts - np.median(tilts)) > _LIFTED, gap=1.0):
        yield Event(start, end, f"lifted: {name} shows the robot tilted")


def _dropout_from(gaps: np.ndarray) -> float:
    return max(_DROPOUT_PERIODS * float(np.median(gaps)), _LEAST_DROPOUT)
