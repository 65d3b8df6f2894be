"""What lies between a command and the model's input: saturation, a ramp and a delay."""

import math
from collections.abc import Mapping

import numpy as np

from linrax_ros.recordings.drive import Commands

# By name: the model's own numbers, and those below. One that is absent has no effect.
Numbers = Mapping[str, float]
BRAKING_RAMP, TURN_OFFSET = "braking ramp", "turn offset"
# A base slows both wheels alike when one would pass its top speed.
TOP_WHEEL_SPEED, HALF_TRACK = "top wheel speed", "half track"
ACCELERATION_CAP, BRAKING_CAP = "acceleration cap", "braking cap"


def delay(index: int) -> str:
    return f"delay {index}"


def ramp(index: int) -> str:
    return f"ramp {index}"


def saturation(index: int) -> str:
    return f"saturation {index}"


def targets(values: np.ndarray, numbers: Numbers) -> np.ndarray:
    """Return commands (C, m) as the vehicle limits them."""
    most = np.array([numbers.get(saturation(i), math.inf) for i in range(values.shape[1])])
    values = np.clip(values, -most, most)
    if TOP_WHEEL_SPEED not in numbers:
        return values
    outer_wheel = np.abs(values[:, 0]) + numbers[HALF_TRACK] * np.abs(values[:, 1])
    return values / np.maximum(outer_wheel / numbers[TOP_WHEEL_SPEED], 1)[:, None]


class Actuators:
    """The inputs that a vehicle with these numbers feels, at any time."""

    def __init__(self, commands: Commands, numbers: Numbers) -> None:
        self._numbers, limited = numbers, targets(commands.values, numbers)
        self._knots = []
        for index, column in enumerate(limited.T):
            rise = numbers[ramp(index)]
            fall = numbers[BRAKING_RAMP] if index == 0 else rise
            changes = np.flatnonzero(np.diff(column, prepend=math.nan))
            self._knots.append(_ramped(commands.times[changes], column[changes], rise, fall))

    def felt(self, times: np.ndarray, later: np.ndarray | float = 0.0) -> np.ndarray:
        """Return the inputs (..., m) at these times, with each delay longer by `later`."""
        extra = np.broadcast_to(later, len(self._knots))
        columns = [
            np.interp(times - (self._numbers[delay(i)] + extra[i]), *knots)
            for i, knots in enumerate(self._knots)
        ]
        columns[1] += self._numbers.get(TURN_OFFSET, 0.0)
        return np.stack(columns, axis=-1)

    def felt_range(self, times: np.ndarray, spread: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the middle and the half-width, if each delay may be out by its `spread`."""
        each = np.stack([self.felt(times, share * spread) for share in (-1, 0, 1)])
        low, high = each.min(axis=0), each.max(axis=0)
        return (low + high) / 2, (high - low) / 2


def _ramped(times: np.ndarray, values: np.ndarray, rise: float, fall: float) -> np.ndarray:
    """Return the corners (2, K) of a value that leaves zero at `rise` and nears it at `fall`."""
    value, corners = float(values[0]), []
    ends = [*times[1:].tolist(), math.inf]
    for time, end, target in zip(times.tolist(), ends, values.tolist(), strict=True):
        corners.append((time, value))
        for goal in (0.0, target) if value * target < 0 else (target,):
            rate = fall if abs(goal) < abs(value) else rise
            arrival = time + abs(goal - value) / rate
            if arrival >= end:
                value += math.copysign(rate * (end - time), goal - value)
                break
            time, value = arrival, goal
            corners.append((time, value))
    return np.array(corners).T.copy()
