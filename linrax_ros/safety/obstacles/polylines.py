"""Covers polylines with few capsules, for maps and scans alike.

Points are complex numbers. A stretch is a row (first, last) of indices into an array of them,
and stands for the polyline through them. Simplifying only chooses the stretches. Each capsule is
then measured from every point of its stretch, so the cover holds however they were chosen.
"""

from typing import NamedTuple

import numpy as np
import shapely

_CORNERS = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])[:, None]


class Blur(NamedTuple):
    """Where each point may truly be: in a rectangle about it, grown by a radius."""

    directions: np.ndarray  # complex, of length 1
    along: np.ndarray  # half the rectangle's length, in that direction
    across: np.ndarray  # half its width
    radii: np.ndarray


def cover_blurred(
    points: np.ndarray, stretches: np.ndarray, blur: Blur, tolerance: float
) -> np.ndarray:
    """Return capsules, (M, 5), that hold the stretches wherever their points truly are.

    Simplifying adds up to `tolerance` to a radius on a smooth bend, and at most twice that.
    """
    return _Chords(points, _simplify(points, stretches, 2 * tolerance)).fit_blurred(blur)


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


def _simplify(points: np.ndarray, stretches: np.ndarray, tolerance: float) -> np.ndarray:
    """Split the stretches until each lies within `tolerance` of its chord (Douglas-Peucker)."""
    may_bend = stretches[:, 1] - stretches[:, 0] > 1
    if not may_bend.any():
        return stretches
    members, owners, starts = _members(stretches[may_bend])
    # GEOS carries z along untouched, which tells us the points that it kept.
    tagged = np.column_stack([points.real[members], points.imag[members], np.arange(len(members))])
    lines = shapely.linestrings(tagged, indices=owners)
    simple = shapely.simplify(lines, tolerance, preserve_topology=False)
    keep = np.zeros(len(members), bool)
    keep[shapely.get_coordinates(simple, include_z=True)[:, 2].astype(np.intp)] = True
    keep[starts] = keep[starts - 1] = True
    members, owners = members[keep], owners[keep]
    pairs = np.column_stack([members[:-1], members[1:]])
    return np.concatenate([stretches[~may_bend], pairs[owners[:-1] == owners[1:]]])


class _Chords:
    """The points of each stretch, in its own frame: real along its chord, imaginary across."""

    def __init__(self, points: np.ndarray, stretches: np.ndarray) -> None:
        self._members, self._owners, self._starts = _members(stretches)
        self._anchors = points[stretches[:, 0]]
        chords = points[stretches[:, 1]] - self._anchors
        chords[chords == 0] = 1
        self._directions = chords / np.abs(chords)
        offsets = points[self._members] - self._anchors[self._owners]
        self._local = offsets * self._directions.conj()[self._owners]

    def fit(self, turn: np.ndarray | None = None) -> np.ndarray:
        """Return the thinnest capsules that hold the points, parallel to the chords times `turn`.

        A capsule is convex, so it holds the edges between the points too.
        """
        local, directions = self._local, self._directions
        if turn is not None:
            local, directions = local * turn.conj()[self._owners], directions * turn
        right, left = self._span(local.imag, local.imag)
        return self._capsules(directions, *self._span(local.real, local.real), right, left)

    def fit_blurred(self, blur: Blur) -> np.ndarray:
        """Return the thinnest, then shortest, capsules along the chords that hold every blur."""
        directions, along, across, radii = (part[self._members] for part in blur)
        turns = directions * self._directions.conj()[self._owners]
        corners = self._local + turns * (_CORNERS.real * along + 1j * _CORNERS.imag * across)
        sideways = corners.imag
        right, left = self._span(sideways.min(axis=0) - radii, sideways.max(axis=0) + radii)
        # A corner that lies off the capsule's edge may reach into its round end.
        to_right = sideways - radii - right[self._owners]
        to_left = left[self._owners] - radii - sideways
        depth = np.sqrt(np.maximum(to_left * to_right, 0))
        reaches = (corners.real + depth).min(axis=0), (corners.real - depth).max(axis=0)
        back, front = self._span(*reaches)
        middle = (back + front) / 2
        back, front = np.minimum(back, middle), np.maximum(front, middle)
        return self._capsules(self._directions, back, front, right, left)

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

    def _span(self, lows: np.ndarray, highs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.minimum.reduceat(lows, self._starts), np.maximum.reduceat(highs, self._starts)

    def _capsules(
        self,
        directions: np.ndarray,
        back: np.ndarray,
        front: np.ndarray,
        right: np.ndarray,
        left: np.ndarray,
    ) -> np.ndarray:
        a, b = (self._anchors + directions * (end + 0.5j * (left + right)) for end in (back, front))
        return np.column_stack([a.real, a.imag, b.real, b.imag, (left - right) / 2])


def _members(stretches: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return all the stretches' point indices in a row, whose each is, and where each starts."""
    counts = stretches[:, 1] - stretches[:, 0] + 1
    starts = np.cumsum(counts) - counts
    owners = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owners)) + (stretches[:, 0] - starts)[owners], owners, starts
