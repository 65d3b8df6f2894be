"""A scan, read as REP 117 defines it, and where each of its beams went."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from linrax_ros.errors import InputError
from linrax_ros.safety.pose import Placement

_FARTHEST = 1e3


@dataclass(frozen=True)
class Scan:
    """Ranges at evenly spaced angles, taken within `sweep` seconds.

    +inf is no return, and -inf something nearer than `range_min`. NaN and any other value
    outside the sensor's range is discarded. Point clouds and range sensors are reduced to scans.

    Args:
        seen_to: for each beam with no return, how far it saw free space, if not to `range_max`.
        error: the most that a range may be out, if not the setting `scan_error`.
    """

    ranges: np.ndarray
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    sweep: float = 0.0
    seen_to: np.ndarray | None = None
    error: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "ranges", np.asarray(self.ranges, dtype=float))
        span = abs(self.angle_increment) * len(self.ranges)
        for name, holds, expected in (
            ("ranges", len(self.ranges) > 0, "at least one beam"),
            ("angle_min", math.isfinite(self.angle_min), "finite"),
            ("angle_increment", 0 < span <= 2 * math.tau, "radians that span up to two turns"),
            ("range_min", 0 <= self.range_min < math.inf, "finite and at least 0"),
            ("range_max", self.range_max > self.range_min, "above range_min"),
            (
                "seen_to",
                self.seen_to is None or len(self.seen_to) == len(self.ranges),
                "one for each beam",
            ),
            ("error", self.error is None or 0 <= self.error < math.inf, "finite and at least 0"),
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


class Beams:
    """Each beam of a scan, in the frame `base`. Points and directions are complex numbers.

    `sensor` is one placement for the whole scan, or several for evenly spaced beams from the first
    to the last. Between two, the pose is interpolated and the larger errors hold.
    """

    def __init__(self, scan: Scan, sensor: Placement | Sequence[Placement], error: float) -> None:
        knots = [sensor] if isinstance(sensor, Placement) else list(sensor)
        count, self.scan = len(scan.ranges), scan
        self.base, self.moves = knots[len(knots) // 2].pose, len(knots) > 1
        self.error = error if scan.error is None else scan.error
        self.skew = max(knot.skew for knot in knots)

        inverse, beams = self.base.inverse(), np.arange(count)
        table = np.array([(*inverse.then(k.pose), k.position_error, k.yaw_error) for k in knots])
        table[:, 2] = np.remainder(table[:, 2] + math.pi, math.tau) - math.pi
        x, y, self.yaws, self.position_errors, yaw_errors = _along_sweep(table, count)
        self.yaw_errors = np.minimum(yaw_errors, math.pi)
        self.origins, self.angles = x + 1j * y, scan.angles(beams) + self.yaws
        self.directions = np.exp(1j * self.angles)
        self.spacing = abs(scan.angle_increment) + np.abs(np.diff(self.yaws)).max(initial=0.0)

        self.hit, empty = scan.measured, scan.ranges > scan.reach
        seen_to = (
            scan.reach if scan.seen_to is None else np.nan_to_num(scan.seen_to).clip(0, scan.reach)
        )
        # How far each beam saw, which is 0 if it told nothing.
        self.depths = np.where(self.hit, scan.ranges, np.where(empty, seen_to, 0.0))

    @property
    def goes_round(self) -> bool:
        """Does the last beam neighbour the first, or pass it?"""
        return bool(abs(self.angles[-1] - self.angles[0]) + 2.5 * self.spacing >= math.tau)

    def blur(self, beams: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return how far these points may be out: along the beam, across it, and any way."""
        longest, swing = distances + self.error, self.yaw_errors[beams]
        # A wrong range moves a return along its beam, and a wrong yaw across it.
        along = self.error + distances * (1 - np.cos(swing))
        # Between two beams a corner may jut out in any direction.
        radii = self.position_errors[beams] + longest * (self.spacing / 2 + self.skew)
        return along, longest * swing, radii

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the beam just before each point's bearing, and the point's distance along it.

        A bearing outside the field of view gives the last beam.
        """
        sign = math.copysign(1, self.scan.angle_increment)
        offsets, turned = points, sign * (self.angles - self.angles[0])
        for _ in range(1 + self.moves):
            bearings = np.remainder(sign * (np.angle(offsets) - self.angles[0]), math.tau)
            beams = np.searchsorted(turned, bearings, "right") - 1
            offsets = points - self.origins[beams]
        return beams, np.abs(offsets)


def _along_sweep(knots: np.ndarray, count: int) -> Sequence[np.ndarray]:
    """From rows of a pose and its two errors, return those five columns for `count` beams."""
    if len(knots) == 1:
        return list(np.repeat(knots.T, count, axis=1))
    indices = np.arange(len(knots))
    places = np.arange(count) * (indices[-1] / max(count - 1, 1))
    before, after = places.astype(int), np.minimum(np.ceil(places).astype(int), indices[-1])
    poses = [np.interp(places, indices, column) for column in knots.T[:3]]
    return [*poses, *(np.maximum(column[before], column[after]) for column in knots.T[3:])]
