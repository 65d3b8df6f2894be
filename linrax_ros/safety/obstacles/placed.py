"""Covers that stand in another frame than the filter's."""

import math

import numpy as np

from linrax_ros.safety.obstacles import Cover, ObstacleList
from linrax_ros.safety.pose import Placement


class PlacedCover:
    """A `Cover` from another frame, grown by the doubt about where that frame is."""

    def __init__(self, cover: Cover, placement: Placement) -> None:
        self._cover, self._placement, self._inverse = cover, placement, placement.pose.inverse()

    def dated(self, stamp: float) -> "PlacedCover":
        """See `ObstacleList.dated`."""
        cover = with_date(self._cover, stamp)
        return self if cover is self._cover else PlacedCover(cover, self._placement)

    def rows(self, position: np.ndarray, reach: float, time: float) -> np.ndarray:
        placement, local = self._placement, self._inverse.place(position)
        rows = self._cover.rows(local, reach + self._doubt(local, reach), time)
        farthest = np.maximum(np.hypot(rows[:, 0], rows[:, 1]), np.hypot(rows[:, 2], rows[:, 3]))
        placed = placement.pose.place_capsules(rows)
        placed[:, 4] += placement.position_error + placement.spread * farthest
        placed[:, 7] += placement.spread * np.hypot(rows[:, 5], rows[:, 6])
        return placed

    def sight(self, position: np.ndarray, time: float) -> float:
        return self._cover.sight(self._inverse.place(position), time)

    def _doubt(self, local: np.ndarray, reach: float) -> float:
        """Return how far an obstacle that is truly within `reach` may lie from where it is said."""
        error, spread = self._placement.position_error, self._placement.spread
        if not spread:
            return error
        farthest = math.hypot(*local) + reach
        return (error + spread * farthest) / (1 - spread) if spread < 1 else math.inf


def with_date(cover: Cover, stamp: float) -> Cover:
    """Return `cover`, with any moving obstacles that bear no stamp taken as seen at `stamp`."""
    return cover.dated(stamp) if isinstance(cover, ObstacleList | PlacedCover) else cover
