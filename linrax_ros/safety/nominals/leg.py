"""A stretch of a path that is driven in one direction, and how a path is cut into them."""

from itertools import pairwise

import numpy as np

_RESOLUTION, _MOST_SAMPLES = 0.05, 200_000
_SMOOTHING = 0.3  # metres on either side over which heading and curvature are taken
# At a cusp, the ways in and out over these metres are more than 150 degrees apart.
_CUSP_SPAN, _CUSP_COSINE = 0.1, -0.866
_STRAIGHT = 0.7  # of its length that such a way must gain; the jitter of a recorded halt does not


class Leg:
    """Evenly spaced samples of some points (P, 2) and of their speeds (P,), if they have any."""

    def __init__(self, points: np.ndarray, speeds: np.ndarray | None, closed: bool = False) -> None:
        knots, self.closed = distances_along(points), closed
        self.length = float(knots[-1])
        count = int(np.clip(self.length / _RESOLUTION, 1, _MOST_SAMPLES)) + 1
        self.distances = np.linspace(0, self.length, count)
        self.step = max(self.distances[1], 1e-9)

        def places(shift: float) -> np.ndarray:
            along = self.fold(self.distances + shift)
            return np.array([np.interp(along, knots, column) for column in points.T])

        before, self.places, after = places(-_SMOOTHING), places(0), places(_SMOOTHING)
        self.courses = np.unwrap(np.arctan2(*(after - before)[::-1]))
        self.curvatures = np.gradient(self.courses, self.step)
        self.speeds = None if speeds is None else np.interp(self.distances, knots, np.abs(speeds))

    def fold(self, along: np.ndarray) -> np.ndarray:
        return along % self.length if self.closed else np.clip(along, 0, self.length)

    def gaps(self, samples: np.ndarray | slice, state: np.ndarray) -> np.ndarray:
        return np.hypot(*(self.places[:, samples] - state[:2, None]))

    def abreast(self, sample: int, state: np.ndarray) -> float:
        """Return the distance along the leg of the point beside `state`, which is near a sample."""
        (dx, dy), course = state[:2] - self.places[:, sample], self.courses[sample]
        return float(self.fold(self.distances[sample] + dx * np.cos(course) + dy * np.sin(course)))


def distances_along(points: np.ndarray) -> np.ndarray:
    return np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))


def spans_between_cusps(points: np.ndarray) -> list[slice]:
    """Return the points of each leg. Two legs share the cusp between them."""
    knots, places = distances_along(points), points @ [1, 1j]
    into = places - np.interp(knots - _CUSP_SPAN, knots, places)
    out = np.interp(knots + _CUSP_SPAN, knots, places) - places
    sizes = np.minimum(np.abs(into), np.abs(out))
    turns_back = (into.conj() * out).real < _CUSP_COSINE * np.abs(into * out)
    found = np.flatnonzero(turns_back & (sizes > _STRAIGHT * _CUSP_SPAN))
    groups = np.split(found, np.flatnonzero(np.diff(knots[found]) > _CUSP_SPAN) + 1)
    cusps = [int(group[sizes[group].argmax()]) for group in groups if len(group)]
    return [slice(first, last + 1) for first, last in pairwise([0, *cusps, len(points) - 1])]


def alignment(points: np.ndarray, headings: np.ndarray) -> np.ndarray:
    """Return the cosine of the angle between each step and the heading at its start."""
    return np.cos(np.angle(np.diff(points @ [1, 1j])) - headings[:-1])
