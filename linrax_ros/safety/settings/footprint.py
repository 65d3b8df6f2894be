"""A polygon footprint: reading it as Nav2 writes it, and the outline that the check takes."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from linrax_ros.errors import InputError

Corners = tuple[tuple[float, float], ...]

MOST_CORNERS = 16  # of the outline; the check's cost grows with their number
_MOST_GIVEN, _LARGEST = 1000, 100.0
_PAIR = re.compile(r"[\[(]([^][()]*)[\])]")


def read_corners(name: str, value: object) -> Corners:
    """Take `"[[x, y], ...]"`, the same as a list, or x and y in turn. Empty means no polygon."""
    expected = f'{name}: expected three corners or more, as in "[[0.2, 0], [0, 0.1], [0, -0.1]]"'
    try:
        rows = _rows(value)
        if not rows:
            return ()
        corners = np.array(rows, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{expected}, got {value!r:.80}") from None
    if corners.ndim == 1 and len(corners) % 2 == 0:
        corners = corners.reshape(-1, 2)
    if corners.shape[1:] != (2,) or not 3 <= len(corners) <= _MOST_GIVEN:
        raise InputError(f"{expected}, got {value!r:.80}")
    if not np.all(np.abs(corners) <= _LARGEST):
        raise InputError(f"{name}: each corner must be finite and within {_LARGEST:g} m")
    if not shapely.MultiPoint(corners).convex_hull.area > 0:
        raise InputError(f"{name}: its corners lie on one line")
    return tuple((x, y) for x, y in corners.tolist())


def outline_of(corners: Corners, count: int = 0) -> np.ndarray:
    """Return a convex polygon (count, 2), anticlockwise, that holds the corners.

    A `count` of 0 takes as many as their convex hull has.
    """
    hull = shapely.MultiPoint(corners).convex_hull.exterior
    points = (shapely.get_coordinates(hull if hull.is_ccw else hull.reverse()) @ [1, 1j])[:-1]
    count = count or min(len(points), MOST_CORNERS)
    while len(points) > count:
        points = _without_one_edge(points)
    points = np.append(points, [points[-1]] * (count - len(points)))
    return np.column_stack([points.real, points.imag])


def polygon_around(radius: float, count: int) -> Corners:
    """Return the regular polygon that just holds a disc."""
    points = (
        radius / np.cos(np.pi / count) * np.exp(1j * np.pi * (2 * np.arange(count) + 1) / count)
    )
    return tuple(zip(points.real.tolist(), points.imag.tolist(), strict=True))


def _rows(value: object) -> list:
    if isinstance(value, str):
        between = _PAIR.sub("", value)
        if between.strip(" \t\r\n[](),"):
            raise ValueError(value)
        pairs = [re.split(r"[,\s]+", each.strip()) for each in _PAIR.findall(value) if each.strip()]
        return pairs[0] if len(pairs) == 1 else pairs
    if isinstance(value, Mapping) or not isinstance(value, Sequence | np.ndarray):
        raise TypeError(value)
    # A ROS parameter cannot nest lists, so each corner may arrive as text.
    return [_rows(each) if isinstance(each, str) and "[" in each else each for each in value]


def _without_one_edge(points: np.ndarray) -> np.ndarray:
    """Extend one edge's neighbours until they meet, where that adds the least area."""
    edges = np.roll(points, -1) - points
    before, after = np.roll(edges, 1), np.roll(edges, -1)
    turn = (before.conj() * after).imag
    # With five edges or more, some edge's neighbours converge.
    extension = np.divide((edges.conj() * after).imag, turn, np.zeros(len(turn)), where=turn > 0)
    area = np.where(turn > 0, extension * (before.conj() * edges).imag, np.inf)
    edge = int(area.argmin())
    grown = points.copy()
    grown[edge] += extension[edge] * before[edge]
    return np.delete(grown, (edge + 1) % len(points))
