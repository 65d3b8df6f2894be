"""Covers a laser scan with capsules, reading its ranges as REP 117 defines them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from linrax_ros.errors import InputError
from linrax_ros.safety.obstacles.cover import standing
from linrax_ros.safety.obstacles.polylines import Blur, cover_blurred
from linrax_ros.safety.pose import Placement
from linrax_ros.safety.settings import Settings

_TOLERANCE = 0.015  # metres; less leaves more room, and makes more capsules
_LEAST_GAP = 0.1  # metres; returns that are nearer together form a wall, even for a tiny vehicle
_FARTHEST = 1e3
_SHADOW_PIECES = 30


@dataclass(frozen=True)
class Scan:
    """Ranges at evenly spaced angles, taken within `sweep` seconds.

    +inf is no return, and -inf something nearer than `range_min`. NaN and any other value
    outside the sensor's range is discarded.
    """

    ranges: np.ndarray
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    sweep: float = 0.0

    def __post_init__(self) -> None:
        span = abs(self.angle_increment) * len(self.ranges)
        for name, holds, expected in (
            ("ranges", len(self.ranges) > 0, "at least one beam"),
            ("angle_min", math.isfinite(self.angle_min), "finite"),
            ("angle_increment", 0 < span <= 2 * math.tau, "radians that span up to two turns"),
            ("range_min", 0 <= self.range_min < math.inf, "finite and at least 0"),
            ("range_max", self.range_max > self.range_min, "above range_min"),
        ):
            if not holds:
                raise InputError(f"{name}: must be {expected}, got {getattr(self, name)}")
        if not (self.measured | np.isinf(self.ranges)).any():
            raise InputError(
                f"ranges: no usable beam; all {len(self.ranges)} are NaN or outside "
                f"{self.range_min:g} to {self.range_max:g} m"
            )

    @property
    def reach(self) -> float:
        return min(self.range_max, _FARTHEST)

    @property
    def measured(self) -> np.ndarray:
        return (self.ranges >= self.range_min) & (self.ranges <= self.reach)

    def mirrored(self) -> "Scan":
        """Return the scan as seen from above, for a sensor that hangs upside down."""
        return replace(self, angle_min=-self.angle_min, angle_increment=-self.angle_increment)

    def angles(self, beams: np.ndarray) -> np.ndarray:
        return self.angle_min + self.angle_increment * beams


class ScanCover:
    """A `Cover` of all that a scan's beams may have hit, from a sensor at this placement."""

    def __init__(self, scan: Scan, sensor: Placement, settings: Settings) -> None:
        capsules = [
            _cover_returns(scan, sensor, settings),
            _cover_too_close(scan, sensor, settings),
        ]
        self._rows = sensor.pose.place_capsules(standing(np.concatenate(capsules)))
        self._sensor = sensor.pose[:2]
        doubt = sensor.position_error + settings.scan_error
        self._reach = scan.reach * (1 - sensor.skew) - doubt

    def rows(self, position: np.ndarray, reach: float, time: float) -> np.ndarray:
        return self._rows

    def sight(self, position: np.ndarray, time: float) -> float:
        return max(self._reach - math.dist(position, self._sensor), 0.0)


def _cover_returns(scan: Scan, sensor: Placement, settings: Settings) -> np.ndarray:
    closed = settings.scan_shadows_block
    beams = np.flatnonzero(scan.measured | (closed & (scan.ranges > scan.reach)))
    if not len(beams):
        return np.empty((0, 5))
    if len(beams) > 1 and (len(scan.ranges) + 1) * abs(scan.angle_increment) >= math.tau:
        beams = np.append(beams, beams[0])  # a full turn's last beam neighbours its first
    distances, angles = np.minimum(scan.ranges[beams], scan.reach), scan.angles(beams)
    if closed:
        distances, angles = _with_shadow_edges(distances * np.exp(1j * angles), scan.reach)
    directions = np.exp(1j * angles)
    # A wrong range moves a return along its beam, and a wrong yaw across it.
    longest, swing = distances + settings.scan_error, min(sensor.yaw_error, math.pi)
    along = settings.scan_error + distances * (1 - math.cos(swing))
    across = longest * swing
    # Between two beams a corner may jut out in any direction.
    radii = sensor.position_error + longest * (abs(scan.angle_increment) / 2 + sensor.skew)

    points = distances * directions
    gaps = np.abs(np.diff(points))
    apart = (gaps >= max(settings.footprint_radius, _LEAST_GAP)) & (not closed)
    cuts = apart | _band_changes((radii + across) // _TOLERANCE)
    walls = _runs(cuts)
    walls[:-1, 1] += ~apart[cuts]
    return cover_blurred(points, walls, Blur(directions, along, across, radii), _TOLERANCE)


def _with_shadow_edges(points: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Return ranges and angles, with more along each long step so that its near end stays thin."""
    counts = np.abs(np.diff(points)) // (reach / _SHADOW_PIECES) + 1
    places = np.append(0, counts.cumsum())
    points = np.interp(np.arange(places[-1] + 1), places, points)
    return np.abs(points), np.angle(points)


def _band_changes(bands: np.ndarray) -> np.ndarray:
    """Return where to cut a long wall, since a capsule takes its farthest return's radius.

    Noise crosses one boundary back and forth, so only the first of such crossings counts.
    """
    changes = bands[1:] != bands[:-1]
    crossings = np.flatnonzero(changes)
    boundaries = (bands[1:] + bands[:-1])[crossings]
    changes[crossings[1:]] = boundaries[1:] != boundaries[:-1]
    return changes


def _cover_too_close(scan: Scan, sensor: Placement, settings: Settings) -> np.ndarray:
    """Cover each -inf beam out to `range_min`, in bundles no wider than the tolerance allows."""
    beams, length = np.flatnonzero(scan.ranges == -math.inf), scan.range_min + settings.scan_error
    if not len(beams):
        return np.empty((0, 5))
    beam_width = length * abs(scan.angle_increment)
    bundles = beams * beam_width // max(2 * _TOLERANCE, beam_width)
    first, last = beams[_runs(bundles[1:] != bundles[:-1])].T
    tips = length * np.exp(1j * scan.angles((first + last) / 2))
    radii = (last - first + 1) * beam_width / 2 + sensor.position_error + length * sensor.spread
    return np.column_stack([np.zeros((len(tips), 2)), tips.real, tips.imag, radii])


def _runs(breaks: np.ndarray) -> np.ndarray:
    """Return rows (first, last) of indices, given whether a run ends between each two items."""
    ends = np.flatnonzero(breaks)
    return np.column_stack([np.append(0, ends + 1), np.append(ends, len(breaks))])
