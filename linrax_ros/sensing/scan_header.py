"""What a `LaserScan`'s angles, limits and times mean, where drivers get them wrong.

Each function takes the plain meaning with a warning, or raises a `Fault` that names the cure.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.sensing.quirks import Warn
from linrax_ros.sensing.sensor_settings import ScanSensor

_DEGREE, _MILLIMETRE = math.pi / 180, 1e-3
# Drivers count the beams or the gaps between them, and a motor's speed varies a little.
_FENCEPOST, _COUNT_SHARE = 1.5, 0.01
_MOST_ANGLE, _OVER_A_TURN = 2 * math.tau, 1.05 * math.tau
# In metres: no lidar is blind for farther than the first, or sees farther than the second.
_MOST_RANGE_MIN, _MOST_RANGE_MAX = 10.0, 1000.0
_USUAL_RANGE_MIN, _USUAL_RANGE_MAX = 1.0, 100.0
_HIDDEN_SHARE = 0.1  # of the beams; a range_min that discards more is wrong
_FEWEST_DISTANCES = 3  # fewer different values may all be codes for no return
_TIME_UNITS = {"milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_LONGEST_SWEEP, _USUAL_SWEEPS = 1.0, (0.02, 0.3)  # seconds
_SWEEP_SHARES = 0.1, 1.25  # of scan_time
_SAME_SWEEP = 1.15  # the ratio within which two readings of time_increment agree


class Angles(NamedTuple):
    """In radians. `error` is how far the fields disagree about the last beam."""

    first: float
    increment: float
    error: float = 0.0


class Limits(NamedTuple):
    """In metres. `high` is NaN where the message does not tell; `scale` is the ranges' unit."""

    low: float
    high: float
    scale: float


def angles_of(message: Any, sensor: ScanSensor, count: int, warn: Warn) -> Angles:
    first, last, step = message.angle_min, message.angle_max, message.angle_increment
    in_degrees = any(_MOST_ANGLE < abs(each) <= 2 * 360 for each in (first, last))
    if in_degrees:
        warn("angle_min and angle_max: are in degrees")
        first, last = first * _DEGREE, last * _DEGREE
    first = first if sensor.angle_min is None else sensor.angle_min
    if not abs(first) <= _MOST_ANGLE:
        raise Fault(Reason.BAD_VALUE, f"angle_min: is {first:g}; set the sensor's angle_min")
    if sensor.angle_increment is not None:
        return Angles(first, sensor.angle_increment)
    if sensor.angle_max is not None:
        return Angles(first, (sensor.angle_max - first) / max(count - 1, 1))
    if count == 1 and first == last:
        return Angles(first, step if 0 < abs(step) < math.pi else _DEGREE)

    span, has_step = last - first, 0 < abs(step) < math.inf
    for unit in (1.0, _DEGREE) if has_step else ():
        if abs(step * unit) * count <= _MOST_ANGLE and (
            found := _agreeing(first, span, step * unit, count, warn)
        ):
            if unit == _DEGREE:
                warn("angle_increment: is in degrees")
            return found

    has_span = 0 < abs(span) <= _OVER_A_TURN
    # In degrees, an increment would be too large for radians.
    step *= _DEGREE if abs(step) * count > _MOST_ANGLE and (in_degrees or not has_span) else 1.0
    possible = has_step and abs(step) * (count - 1) <= _OVER_A_TURN
    # A lidar that starts from behind goes all round. From elsewhere, the increment may be at fault.
    from_behind = math.isclose(abs(first), math.pi, rel_tol=_COUNT_SHARE) and step * first < 0
    if possible and (not has_span or (from_behind and _fits(math.tau, step, count))):
        warn("angle_max: is at odds with the beams; angle_increment is used")
        return Angles(first, step)
    if has_span and not possible and count > 1:
        warn("angle_increment: is impossible; the beams are spread from angle_min to angle_max")
        step = span / (count - 1)
        return Angles(first, step, abs(step) * math.isclose(abs(span), math.tau, rel_tol=1e-4))
    raise Fault(
        Reason.RAGGED_MESSAGE,
        f"ranges: {count} beams do not fit angle_min {first:g}, angle_max {last:g} and "
        f"angle_increment {step:g}; set the sensor's angle_increment, or its angle_max",
    )


def _agreeing(first: float, span: float, step: float, count: int, warn: Warn) -> Angles | None:
    """Return the angles if this span and the increment's size tell the same."""
    opposed = span * step < 0
    wraps = opposed and abs(span) < math.tau and _fits(math.tau - abs(span), step, count)
    if not _fits(span, step, count):
        return Angles(first, step) if wraps else None
    if wraps:
        text = "angle_increment: its sign is at odds with angle_max, and either half turn may be"
        raise Fault(Reason.RAGGED_MESSAGE, f"{text} meant; set the sensor's angle_increment")
    if opposed:
        warn(
            "angle_increment: has the wrong sign; the beams run from angle_min to angle_max. "
            "If that mirrors the scan, set the sensor's angle_min and angle_increment"
        )
    miss = abs(abs(span) - abs(step) * (count - 1))
    if miss <= _FENCEPOST * abs(step):
        return Angles(first, math.copysign(step, span or step))
    warn("angle_max: is a few beams out; returns are widened. Set the sensor's angle_increment")
    return Angles(first, math.copysign(step, span), miss)


def _fits(span: float, step: float, count: int) -> bool:
    return abs(abs(span / step) + 1 - count) <= _FENCEPOST + _COUNT_SHARE * count


def limits_of(message: Any, sensor: ScanSensor, ranges: np.ndarray, warn: Warn) -> Limits:
    low, high = message.range_min, message.range_max
    if 0 <= high < low and (_could_be_least(high, low) or low > _MOST_RANGE_MAX > high):
        warn("range_min and range_max: are swapped")
        low, high = high, low
    positive, (given_low, given_high) = ranges[(ranges > 0) & (ranges < math.inf)], (low, high)
    if sensor.range_max is None and _is_in_millimetres(low, high, positive):
        warn("range_max: is in millimetres")
        high *= _MILLIMETRE
    if sensor.range_min is None and _MOST_RANGE_MIN <= low < math.inf:
        if sensor.range_max is None and high > _USUAL_RANGE_MAX:
            text = f"range_min: {low:g} to {high:g} is in no plain unit"
            raise Fault(Reason.BAD_VALUE, f"{text}; set the sensor's range_min and range_max")
        warn("range_min: is in millimetres")
        low *= _MILLIMETRE
    high = sensor.range_max or (high if high > 0 else math.nan)
    as_given = (positive >= max(given_low, 2 * high)) & (positive < given_high)
    follow_limits = given_low >= _MOST_RANGE_MIN and as_given.sum() > (positive < high).sum()
    scale = sensor.range_scale or (_MILLIMETRE if follow_limits else _unit_of(positive, high))
    if not sensor.range_scale and scale != 1:
        warn("ranges: are in millimetres")
    if sensor.range_min is not None:
        low = sensor.range_min
    elif not 0 <= low < math.inf:
        warn("range_min: is no distance; 0 is used")
        low = 0.0
    elif low > _USUAL_RANGE_MIN and (scale * positive < low).sum() > _HIDDEN_SHARE * len(ranges):
        warn("range_min: would discard much of the scan; 0 is used")
        low = 0.0
    if low >= high:
        text = f"range_max: {high:g} is not above range_min, {low:g}"
        raise Fault(Reason.BAD_VALUE, f"{text}; set the sensor's range_min and range_max")
    return Limits(low, high, scale)


def _could_be_least(low: float, high: float) -> bool:
    """A zero beside a short distance is a `range_max` that was never set."""
    return low <= _USUAL_RANGE_MIN and (low > 0 or high > _USUAL_RANGE_MIN)


def _is_in_millimetres(low: float, high: float, positive: np.ndarray) -> bool:
    """Simulators write a large `range_max` for no limit, which farther returns give away."""
    if not _MOST_RANGE_MAX <= high < _MOST_RANGE_MAX / _MILLIMETRE:
        return False
    farther = positive[(positive > high * _MILLIMETRE) & (positive < _USUAL_RANGE_MAX)]
    possible = high > _MOST_RANGE_MAX and len(np.unique(farther)) < _FEWEST_DISTANCES
    return low >= _MOST_RANGE_MIN or possible


def _unit_of(positive: np.ndarray, high: float) -> float:
    """Ranges in a small unit all lie past `range_max`, and must not pass for open space."""
    limit = high if high < _MOST_RANGE_MAX else _USUAL_RANGE_MAX
    if not len(positive) or positive.min() <= max(limit, _MOST_RANGE_MIN):
        return 1.0
    if len(np.unique(positive)) < _FEWEST_DISTANCES or positive.max() < 2 * limit:
        return 1.0
    if 100 * limit < np.median(positive) <= limit / _MILLIMETRE:  # too far for centimetres
        return _MILLIMETRE
    text = "ranges: all lie far past range_max, as if they were not in metres"
    raise Fault(Reason.BAD_VALUE, f"{text}; set the sensor's range_scale")


def time_increment_of(message: Any, sensor: ScanSensor, count: int, warn: Warn) -> float:
    step = message.time_increment if sensor.time_increment is None else sensor.time_increment
    if abs(step) * count < _LONGEST_SWEEP:
        return step
    readings = {f"is in {name}": step * unit for name, unit in _TIME_UNITS.items()}
    readings["holds the whole sweep"] = step / count
    period = sensor.scan_time or _period_of(message.scan_time)
    low, high = (period * share for share in _SWEEP_SHARES) if period else _USUAL_SWEEPS
    fitting = {text: each for text, each in readings.items() if low <= abs(each) * count <= high}
    if period and len(fitting) > 1:
        nearest = min(fitting, key=lambda text: abs(abs(fitting[text]) * count - period))
        fitting = {nearest: fitting[nearest]}
    agree = all(a / b < _SAME_SWEEP for a, b in itertools.permutations(fitting.values(), 2))
    if sensor.time_increment is not None or not fitting or not agree:
        text = f"time_increment: {step:g} gives no sweep under {_LONGEST_SWEEP:g} s in a plain unit"
        raise Fault(Reason.BAD_VALUE, f"{text}; set the sensor's time_increment")
    text, step = next(iter(fitting.items()))
    warn(f"time_increment: {text}")
    return step


def _period_of(scan_time: float) -> float:
    """Return the seconds between scans, or 0 if the field does not tell."""
    periods = (scan_time * unit for unit in (1.0, *_TIME_UNITS.values()))
    return next((each for each in periods if _USUAL_SWEEPS[0] / 2 <= each <= _LONGEST_SWEEP), 0.0)
