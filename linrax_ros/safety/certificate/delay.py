"""Which of the commands sent a delayed vehicle may be feeling, and when.

These few numbers are worked on each cycle, and plain Python is several times faster than NumPy.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from linrax_ros.safety.problem import InFlight
from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.safety.settings import Settings

# Seconds since 1970 resolve a quarter of a microsecond, so nearer times count as equal.
TIME_RESOLUTION = 1e-6


class Sent(NamedTuple):
    """A command that went out at `time`, and is held until the next."""

    time: float
    inputs: np.ndarray
    stop: bool
    # How far the inputs may be out, where the topics carried different commands.
    spread: np.ndarray | float = 0.0
    # For a set-point model, by when the vehicle has taken up each input in full.
    settles: tuple[float, ...] = ()


def timed(
    settings: Settings, command: Sent, before: Sent | None, earliest: float, latest: float
) -> Sent:
    """Return a command that went out between these times, after the one `before`."""
    settles = []
    for i, delay in enumerate(settings.delay_max):
        arrives, slew = latest + delay, settings.slew_rate[i] if settings.slew_rate else 0
        if before is None:  # The rate limits leave no longer ramp than a period.
            settles.append(arrives + settings.control_period)
        else:  # A ramp begins only when the one before it is done.
            ramp = abs(float(command.inputs[i] - before.inputs[i])) / (slew or math.inf)
            settles.append(max(arrives, before.settles[i]) + ramp)
    return command._replace(time=earliest, settles=tuple(settles))


def felt_ranges(
    settings: Settings, sent: Sequence[Sent], begin: float, step: float, count: int
) -> np.ndarray:
    """Return the middles and half-widths (2, count, m) of what is felt in steps from `begin`."""
    edges = [begin + step * index for index in range(count + 1)]
    columns = []
    for i, delay in enumerate(settings.delay_min):
        spans = _spans_of_action(sent, i, delay, begin)
        column = []
        for early, late in pairwise(edges):
            # Even the shortest step feels the newest command that has begun.
            late = max(late - TIME_RESOLUTION, early + TIME_RESOLUTION)
            felt = [value for first, last, value in spans if first <= late and last > early]
            low, high = min(felt), max(felt)
            column.append(((low + high) / 2, (high - low) / 2))
        columns.append(column)
    return np.array(columns).T


def in_flight(settings: Settings, sent: Sequence[Sent], start: float) -> InFlight:
    """Return what the commands sent add to a plan whose first is due to be sent at `start`."""
    period, begin = settings.control_period, start + settings.dead_time
    middle, radius = felt_ranges(settings, sent, begin, period, settings.commands_in_flight)
    latest = start + settings.timing_tolerance * period + TIME_RESOLUTION
    if any(
        t > latest + delay for t, delay in zip(sent[-1].settles, settings.delay_max, strict=True)
    ):
        raise Fault(Reason.OFF_SCHEDULE, "the vehicle is still ramping to a command that went late")
    return InFlight(sent[-1].inputs, middle - sent[-1].inputs, radius)


def settled(settings: Settings, inputs: np.ndarray) -> InFlight:
    """Return the commands of a vehicle that has long been sent these `inputs`."""
    none = np.zeros((settings.commands_in_flight, len(inputs)))
    return InFlight(inputs, none, none)


def _spans_of_action(
    sent: Sequence[Sent], index: int, delay: float, since: float
) -> list[tuple[float, float, float]]:
    """Return when each value of one input may first and last be felt, back to `since`."""
    spans, replaced = [], math.inf
    for command in reversed(sent):
        spans.append((command.time + delay, replaced, float(command.inputs[index])))
        replaced = command.settles[index] - TIME_RESOLUTION
        if replaced <= since:
            return spans
    raise Fault(Reason.STARTING, "waiting for odometry taken after the first command")
