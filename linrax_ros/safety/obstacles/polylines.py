"""Covers polylines with few capsules, for maps and scans alike.

A stretch is a row (first, last) of indices into an array of points, and stands for the
polyline through them. Simplifying only chooses the stretches. Each capsule is then measured
from every point of its stretch, so the cover holds however they were chosen.
"""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from linrax_ros.errors import InputError

_ROUNDING = 16 * float(np.finfo(float).eps)


def cover_quickly(
    points: np.ndarray, stretches: np.ndarray, radii: np.ndarray, tolerance: float
) -> np.ndarray:
    """Return capsules, (M, 5), that hold the stretches with a disc of `radii` at each point.

    Simplifying adds up to `tolerance` to a radius on a smooth bend, and at most twice that.
    """
    return _Chords(points, _simplify(points, stretches, 2 * tolerance)).fit(radii=radii)


def cover_thinly(points: np.ndarray, stretches: np.ndarray, tolerance: float) -> np.ndarray:
    """Return capsules, (M, 5), that hold the stretches, none with a radius over `tolerance`."""
    capsules = [np.empty((0, 5))]
    pending = _simplify(points, stretches, 2 * tolerance)
    while len(pending):
        chords = _Chords(points, pending)
        # On a staircase a chord may be askew, and the line of best fit is not.
        straight, turned = chords.fit(), chords.fit(turn=chords.turn_of_best_fit())
        fitted = np.where(turned[:, 4:] < straight[:, 4:], turned, straight)
        done = (fitted[:, 4] <= tolerance) | (pending[:, 1] - pending[:, 0] < 2)
        capsules.append(fitted[done])
        first, last = pending[~done].T
        bends = np.clip(chords.farthest_points()[~done], first + 1, last - 1)
        pending = np.column_stack([first, bends, bends, last]).reshape(-1, 2)
    return np.concatenate(capsules)


def place_capsules(capsules: np.ndarray, pose: tuple[float, float, float]) -> np.ndarray:
    """Move capsules from the frame at `pose` to its parent, with an allowance for rounding."""
    x, y, yaw = pose
    cos, sin = math.cos(yaw), math.sin(yaw)
    along, across = capsules[:, 0:4:2], capsules[:, 1:4:2]
    placed = np.empty_like(capsules)
    placed[:, 0:4:2] = x + (cos * along - sin * across)
    placed[:, 1:4:2] = y + (sin * along + cos * across)
    size = abs(x) + abs(y) + np.abs(capsules).max(initial=0.0)
    placed[:, 4] = capsules[:, 4] + _ROUNDING * size
    return placed


def checked_pose(name: str, pose: Sequence[float]) -> tuple[float, float, float]:
    """Return (x, y, yaw) as floats, or raise an InputError about the field `name`."""
    if len(pose) != 3 or not all(map(math.isfinite, pose)):
        raise InputError(f"{name}: expected three finite numbers (x, y, yaw), got {pose}")
    return float(pose[0]), float(pose[1]), float(pose[2])


def _simplify(points: np.ndarray, stretches: np.ndarray, tolerance: float) -> np.ndarray:
    """Split the stretches until each lies within `tolerance` of its chord (Douglas-Peucker)."""
    may_bend = stretches[:, 1] - stretches[:, 0] > 1
    if not may_bend.any():
        return stretches
    members, owners, starts = _members(stretches[may_bend])
    # GEOS carries z along untouched, which tells us the points that it kept.
    tagged = np.column_stack([points.take(members, axis=0), np.arange(len(members))])
    lines = shapely.linestrings(tagged, indices=owners)
    simple = shapely.simplify(lines, tolerance, preserve_topology=False)
    keep = np.zeros(len(members), bool)
    keep[shapely.get_coordinates(simple, include_z=True)[:, 2].astype(np.intp)] = True
    keep[starts] = keep[starts - 1] = True
    members, owners = members[keep], owners[keep]
    pairs = np.column_stack([members[:-1], members[1:]])
    return np.concatenate([stretches[~may_bend], pairs[owners[:-1] == owners[1:]]])


class _Chords:
    """The points of each stretch as complex numbers: real along its chord, imaginary across."""

    def __init__(self, points: np.ndarray, stretches: np.ndarray) -> None:
        self._members, self._owners, self._starts = _members(stretches)
        planar = points[:, 0] + 1j * points[:, 1]
        self._anchors = planar[stretches[:, 0]]
        chords = planar[stretches[:, 1]] - self._anchors
        chords[chords == 0] = 1
        self._directions = chords / np.abs(chords)
        offsets = planar[self._members] - self._anchors[self._owners]
        self._local = offsets * self._directions.conj()[self._owners]

    def fit(self, radii: np.ndarray | None = None, turn: np.ndarray | None = None) -> np.ndarray:
        """Return the thinnest capsules that hold the points, parallel to the chords times `turn`.

        A capsule is convex, so it holds the edges between the points too.
        """
        local, directions, starts = self._local, self._directions, self._starts
        if turn is not None:
            local, directions = local * turn.conj()[self._owners], directions * turn
        grown = 0.0 if radii is None else radii[self._members]
        left = np.maximum.reduceat(local.imag + grown, starts)
        right = np.minimum.reduceat(local.imag - grown, starts)
        middle = 0.5j * (left + right)
        a = self._anchors + directions * (np.minimum.reduceat(local.real, starts) + middle)
        b = self._anchors + directions * (np.maximum.reduceat(local.real, starts) + middle)
        return np.column_stack([a.real, a.imag, b.real, b.imag, (left - right) / 2])

    def turn_of_best_fit(self) -> np.ndarray:
        """Return the rotation from each chord to the principal axis of its points."""
        means = np.add.reduceat(self._local, self._starts) / np.bincount(self._owners)
        spread = np.add.reduceat((self._local - means[self._owners]) ** 2, self._starts)
        return np.exp(0.5j * np.angle(spread))

    def farthest_points(self) -> np.ndarray:
        """Return the index of the point that lies farthest from each chord's line."""
        distances = np.abs(self._local.imag)
        farthest = distances == np.maximum.reduceat(distances, self._starts)[self._owners]
        return np.maximum.reduceat(np.where(farthest, self._members, 0), self._starts)


def _members(stretches: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return all the stretches' point indices in a row, whose each is, and where each starts."""
    counts = stretches[:, 1] - stretches[:, 0] + 1
    starts = np.cumsum(counts) - counts
    owners = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owners)) + (stretches[:, 0] - starts)[owners], owners, starts
