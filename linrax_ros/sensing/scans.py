"""Reads `LaserScan`s as drivers send them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from linrax_ros.safety.obstacles import Scan
from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.sensing.conversions import seconds_of
from linrax_ros.sensing.false_returns import in_sectors, lone_returns
from linrax_ros.sensing.quirks import Quirks, Warn
from linrax_ros.sensing.scan_header import angles_of, limits_of, time_increment_of
from linrax_ros.sensing.sensor_settings import ScanSensor
from linrax_ros.sensing.sweep import Sweep

_ROUNDING = 1e-6  # relative, of a float32
_LEAST_CODE = 60.0  # metres; with no range_max, more is taken for a code such as 65.535
_SWEEP_DOUBT = 0.15  # the share by which a driver may overstate its sweep


class ScanReader:
    """Reads one lidar, and keeps what its earlier scans have shown of the driver."""

    def __init__(self, sensor: ScanSensor | None = None, warn: Warn | None = None) -> None:
        self._sensor, self._warn = sensor or ScanSensor(), warn or Quirks().of("scan")
        self._stamps_end = self._sensor.stamp_at == "end"
        self._farthest = 0.0

    def read(self, message: Any, arrival: float = math.inf, clock_error: float = 0.0) -> Sweep:
        """Take any object with a `LaserScan`'s fields, or raise an `InputError`.

        `arrival` is a time by which it had come, on a clock within `clock_error` of the driver's.
        """
        sensor, warn = self._sensor, self._warn
        with np.errstate(invalid="ignore"):  # A signalling NaN is a NaN like any other.
            raw = np.asarray(message.ranges, dtype=float)
        if not len(raw):
            raise Fault(Reason.EMPTY_MESSAGE, "ranges: is empty")
        angles = angles_of(message, sensor, len(raw), warn)
        step = time_increment_of(message, sensor, len(raw), warn)
        ranges, low, high = self._ranges(message, raw)

        if sensor.masked_sectors:
            bearings = angles.first + angles.increment * np.arange(len(raw))
            ranges[in_sectors(bearings, sensor.masked_sectors)] = math.nan
        ranges[lone_returns(ranges, angles.increment, sensor.min_beams)] = math.nan
        if np.isnan(ranges).all():
            raise Fault(
                Reason.NOT_FINITE,
                "ranges: every one is NaN, masked or under range_min; if that means no return, "
                "set the sensor's nan_is_no_return or no_return_values",
            )
        duration = abs(step) * (len(raw) - 1)
        scan = Scan(ranges, angles.first, angles.increment, low, high, duration, error=sensor.error)
        start = self._start(seconds_of(message.header.stamp), duration, step, arrival, clock_error)
        first, last = (start, start + duration) if step >= 0 else (start + duration, start)
        return Sweep(scan, first, last, sensor, sensor.shows_free_space, angle_error=angles.error)

    def _ranges(self, message: Any, raw: np.ndarray) -> tuple[np.ndarray, float, float]:
        """Return the ranges as REP 117 has them, and their limits."""
        sensor, warn = self._sensor, self._warn
        coded = stands_for_no_return(raw, sensor.no_return_values, sensor.nan_is_no_return)
        if (raw[coded] == 0).any():
            warn("ranges: 0 is taken for no return; if not, set the sensor's no_return_values")
        ranges = np.where(coded, math.inf, raw)
        low, high, scale = limits_of(message, sensor, ranges, warn)
        ranges *= scale
        if scale != 1:  # A later scan may have too few returns to tell.
            self._sensor = replace(sensor, range_scale=scale)
        if math.isnan(high):
            high = self._farthest_return(ranges, low)
        beyond = (ranges >= high * (1 - _ROUNDING)) & (ranges < math.inf)
        if beyond.any() and sensor.range_max is None:
            warn("ranges: range_max and more is taken for no return")
        ranges[beyond] = math.inf
        ranges[np.isfinite(ranges) & ((ranges <= 0) | (ranges < low * (1 - _ROUNDING)))] = math.nan
        return ranges, low * (1 - _ROUNDING), high

    def _farthest_return(self, ranges: np.ndarray, low: float) -> float:
        self._farthest = ranges[ranges < _LEAST_CODE].max(initial=self._farthest)
        if self._farthest <= low:
            text = "range_max: is no distance, and no return shows how far the lidar sees"
            raise Fault(Reason.BAD_VALUE, f"{text}; set the sensor's range_max")
        self._warn("range_max: is no distance; the farthest return so far is used")
        return float(self._farthest) * (1 + 10 * _ROUNDING)

    def _start(
        self, stamp: float, duration: float, step: float, arrival: float, clock_error: float
    ) -> float:
        """Return when the sweep began."""
        if self._sensor.stamp_at == "auto":
            if step < 0:  # The stamp is the first beam's, which was taken last.
                return stamp - duration
            early = stamp + duration - arrival
            if stamp <= arrival + clock_error and early > max(clock_error, _SWEEP_DOUBT * duration):
                self._warn("stamp: is the sweep's end, as a scan came before it could have ended")
                self._stamps_end = True
        return stamp - duration if self._stamps_end else stamp


def stands_for_no_return(ranges: np.ndarray, values: tuple[float, ...], nan: bool) -> np.ndarray:
    coded = np.isnan(ranges) & nan
    for value in values:
        coded |= np.abs(ranges - value) <= _ROUNDING * abs(value)
    return coded
