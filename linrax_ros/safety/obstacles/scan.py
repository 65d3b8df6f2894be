"""Covers a laser scan with capsules, reading its ranges as REP 117 defines them."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from linrax_ros.errors import InputError
from linrax_ros.safety.obstacles.polylines import checked_pose, cover_quickly, place_capsules


def cover_scan(
    ranges: ArrayLike,
    angle_min: float,
    angle_increment: float,
    range_min: float,
    range_max: float,
    sensor_pose: Sequence[float],
    *,
    join_within: float,
    range_error: float = 0.0,
    angle_error: float = 0.0,
    reach: float = math.inf,
    tolerance: float = 0.02,
) -> np.ndarray:
    """Return capsules, (M, 5), in the frame in which `sensor_pose` (x, y, yaw) is given.

    Each return is covered with half the gap to the next beam, `angle_error` and `range_error`.
    +inf is no return. -inf is something too close to measure, so its beam is covered from the
    sensor to `range_min`. NaN and other values outside the sensor's range are discarded.

    Args:
        join_within: successive returns nearer to each other than this are joined by a wall.
        reach: returns farther than this from the sensor may be left out.
        tolerance: simplifying a wall adds about this much to its radius, and at most twice it.
            All lengths are in metres.
    """
    beams = np.asarray(ranges, dtype=float)
    pose = checked_pose("scan: sensor_pose", sensor_pose)
    _check_header(beams, angle_min, angle_increment, range_min, range_max)
    lengths = {"join_within": join_within, "range_error": range_error, "tolerance": tolerance}
    for name, length in {**lengths, "angle_error": angle_error}.items():
        _require(0 <= length < math.inf, name, "finite and at least 0", length)
    _require(reach >= 0, "reach", "at least 0", reach)

    measured = (beams >= range_min) & (beams <= range_max) & (beams < math.inf)
    if not measured.any() and not np.isinf(beams).any():
        raise InputError(
            f"scan: ranges: no usable beam; all {len(beams)} are NaN or outside "
            f"{range_min:g} to {range_max:g} m"
        )
    half_gap = abs(angle_increment) / 2 + angle_error
    # A return just out of reach may still end a wall that starts within it.
    seen = np.flatnonzero(measured)
    seen = seen[beams[seen] * (1 - half_gap) <= reach + join_within + range_error]
    if len(seen) > 1 and (len(beams) + 1) * abs(angle_increment) >= math.tau:
        seen = np.append(seen, seen[0])  # a full turn's last beam neighbours its first
    distances = beams[seen]
    points = _cartesian(distances, angle_min + angle_increment * seen)
    walls = _cover_returns(points, distances * half_gap + range_error, join_within, tolerance)

    too_close = np.flatnonzero(beams == -math.inf)
    if len(too_close):
        wedges = _cover_wedges(too_close, angle_min, angle_increment, range_min, tolerance)
        wedges[:, 4] += range_error + range_min * angle_error
        walls = np.concatenate([walls, wedges])
    return place_capsules(walls, pose)


def _require(holds: bool, name: str, expected: str, value: object) -> None:
    if not holds:
        raise InputError(f"scan: {name}: must be {expected}, got {value}")


def _check_header(
    beams: np.ndarray, angle_min: float, increment: float, range_min: float, range_max: float
) -> None:
    _require(beams.ndim == 1 and beams.size > 0, "ranges", "a list, not empty", beams.shape)
    _require(math.isfinite(angle_min), "angle_min", "finite", angle_min)
    in_radians = 0 < abs(increment) * len(beams) <= 2 * math.tau
    _require(
        in_radians, "angle_increment", "in radians, not 0, and span under two turns", increment
    )
    _require(0 <= range_min < math.inf, "range_min", "finite and at least 0", range_min)
    _require(range_max > range_min, "range_max", "above range_min", range_max)


def _cartesian(distances: np.ndarray | float, angles: np.ndarray) -> np.ndarray:
    return np.column_stack([distances * np.cos(angles), distances * np.sin(angles)])


def _runs(breaks: np.ndarray) -> np.ndarray:
    """Return rows (first, last) of indices, given whether a run ends between each two items."""
    ends = np.flatnonzero(breaks)
    runs = np.empty((len(ends) + 1, 2), np.intp)
    runs[0, 0], runs[1:, 0] = 0, ends + 1
    runs[:-1, 1], runs[-1, 1] = ends, len(breaks)
    return runs


def _cover_returns(
    points: np.ndarray, radii: np.ndarray, join_within: float, tolerance: float
) -> np.ndarray:
    if not len(points):
        return np.empty((0, 5))
    steps = points[1:] - points[:-1]
    apart = steps[:, 0] ** 2 + steps[:, 1] ** 2 >= join_within**2
    # A capsule takes its farthest return's radius, so a long wall is cut where that has grown.
    bands = radii // max(tolerance, 1e-3)
    cuts = apart | (bands[1:] != bands[:-1])
    walls = _runs(cuts)
    walls[:-1, 1] += ~apart[cuts]
    return cover_quickly(points, walls, radii, tolerance)


def _cover_wedges(
    indices: np.ndarray, angle_min: float, increment: float, length: float, tolerance: float
) -> np.ndarray:
    """Cover these beams out to `length`, in bundles no wider than the tolerance allows."""
    beam_width = length * abs(increment)
    bundles = indices * beam_width // max(2 * tolerance, beam_width, 1e-9)
    first, last = indices[_runs(bundles[1:] != bundles[:-1])].T
    tips = _cartesian(length, angle_min + increment * (first + last) / 2)
    return np.column_stack([np.zeros_like(tips), tips, (last - first + 1) * beam_width / 2])
