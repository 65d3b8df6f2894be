"""Reduces any number of obstacles to the fixed number of capsules that compiled code takes."""

import math
from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from linrax_ros.safety.arrays import LARGEST
from linrax_ros.safety.problem import Capsules


class Cover(Protocol):
    """Capsules that cover some obstacles' outlines. A tube that starts outside stays outside."""

    def rows(self, position: np.ndarray, reach: float, time: float) -> np.ndarray:
        """Return rows of `Capsules` as they stand at `time`: at least all within `reach`."""

    def sight(self, position: np.ndarray, time: float) -> float:
        """Return how far from `position` the rows tell all; 0 inside an outline."""


class FixedCover(NamedTuple):
    """A `Cover` of these rows of `Capsules`."""

    capsules: np.ndarray

    def rows(self, position: np.ndarray, reach: float, time: float) -> np.ndarray:
        return self.capsules

    def sight(self, position: np.ndarray, time: float) -> float:
        return math.inf


def gather(
    covers: Iterable[Cover],
    position: np.ndarray,
    reach: float,
    time: float,
    horizon: float,
    capacity: int,
) -> Capsules:
    """Return the capsules that can come within `reach` of `position` during the horizon.

    Past `capacity` the farthest are left out, and the view shrinks to exclude them; the check
    then confines the plan to that view. Inside an obstacle there is no view at all.
    """
    covers = list(covers)
    reach = min([reach, *(each.sight(position, time) for each in covers)])
    parts = [each.rows(position, reach, time) for each in covers]
    rows = parts[0] if len(parts) == 1 else np.concatenate([np.empty((0, 8)), *parts])
    distances = capsule_distances(rows, position)
    if rows[:, 5:].any():
        distances -= horizon * (np.hypot(rows[:, 5], rows[:, 6]) + rows[:, 7])
    if len(rows) > capacity:
        reach = min(reach, float(np.partition(distances, capacity)[capacity]))
    # Nearest first, so that a short tube can leave out the rest.
    near = rows.take(distances.argsort()[: np.count_nonzero(distances < reach)], axis=0)
    if not np.isfinite(distances).all():
        reach = 0.0
    padded = np.zeros((capacity, 8))
    padded[: len(near)] = near
    return Capsules(padded, np.int64(len(near)), np.array([*position, min(reach, LARGEST)]))


def standing(capsules: np.ndarray) -> np.ndarray:
    """Return rows of `Capsules` for those given as ax, ay, bx, by and radius."""
    return np.hstack([capsules, np.zeros((len(capsules), 3))])


def capsule_distances(rows: np.ndarray, position: np.ndarray) -> np.ndarray:
    """Return the distance from a point to each capsule; negative inside."""
    x, y = position[0] - rows[:, 0], position[1] - rows[:, 1]
    ex, ey = rows[:, 2] - rows[:, 0], rows[:, 3] - rows[:, 1]
    along = np.minimum(np.maximum((x * ex + y * ey) / (ex * ex + ey * ey + 1e-30), 0), 1)
    return np.hypot(x - along * ex, y - along * ey) - rows[:, 4]
