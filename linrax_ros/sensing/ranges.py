"""Reads a `Range` as an arc of returns over its field of view."""

import math
from typing import Any

import numpy as np

from linrax_ros.safety.obstacles import Scan
from linrax_ros.safety.reasons import Fault, PassingFault, Reason
from linrax_ros.sensing.conversions import seconds_of
from linrax_ros.sensing.quirks import Quirks, Warn
from linrax_ros.sensing.scans import stands_for_no_return
from linrax_ros.sensing.sensor_settings import RangeSensor
from linrax_ros.sensing.sweep import Sweep

_SPACING, _NARROWEST = math.radians(1), 1e-3  # radians
_THINNEST = 1e-6  # metres between the limits of a ranger with one fixed distance


def read_range(message: Any, sensor: RangeSensor | None = None, warn: Warn | None = None) -> Sweep:
    """Take any object with a `Range`'s fields, as REP 117 defines them, or raise `InputError`."""
    sensor, warn = sensor or RangeSensor(), warn or Quirks().of("range")
    low = message.min_range if sensor.range_min is None else sensor.range_min
    high = sensor.range_max or message.max_range
    if not (0 <= low <= high and low < math.inf and high > 0):
        text = f"min_range and max_range: {low:g} to {high:g} is no span of distances"
        raise Fault(Reason.BAD_VALUE, f"{text}; set the sensor's range_min and range_max")
    view = message.field_of_view if sensor.field_of_view is None else sensor.field_of_view
    if not 0 <= view <= math.pi + _NARROWEST:
        text = f"field_of_view: {view:g} is not 0 to pi radians"
        raise Fault(Reason.BAD_VALUE, f"{text}; set the sensor's field_of_view")

    view = max(view, _NARROWEST)
    count = math.ceil(view / _SPACING) + 1
    ranges = np.full(count, _distance(message.range, low, high, sensor, warn))
    limits = low, max(high, low + _THINNEST)
    scan = Scan(ranges, -view / 2, view / (count - 1), *limits, error=sensor.error)
    stamp = seconds_of(message.header.stamp)
    return Sweep(scan, stamp, stamp, sensor, shows_free_space=False)


def _distance(value: float, low: float, high: float, sensor: RangeSensor, warn: Warn) -> float:
    if stands_for_no_return(np.array([value]), sensor.no_return_values, sensor.nan_is_no_return)[0]:
        if value == 0:
            warn("range: 0 is taken for no return; if not, set the sensor's no_return_values")
        return math.inf
    if math.isinf(value):
        return value
    if not value >= 0:
        text = f"range: is {value:g}; if that means no return, set the sensor's"
        raise PassingFault(Reason.NOT_FINITE, f"{text} nan_is_no_return or no_return_values")
    if value < low or value == low == high:
        return -math.inf
    return value if value < high else math.inf
