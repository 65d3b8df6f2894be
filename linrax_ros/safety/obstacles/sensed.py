"""Maps and scans as `Cover`s."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from linrax_ros.safety.obstacles.grid import GridCover


class MapCover:
    """An occupancy grid: `cells` [row, column] from the `origin` (x, y, yaw), as in ROS."""

    def __init__(
        self,
        cells: ArrayLike,
        resolution: float,
        origin: Sequence[float],
        unknown_is_obstacle: bool = True,
    ) -> None:
        self._grid = GridCover(cells, resolution, origin, unknown_is_obstacle=unknown_is_obstacle)

    def rows(self, position: np.ndarray, reach: float, time: float) -> np.ndarray:
        return _standing(self._grid.near(position, reach))

    def sight(self, position: np.ndarray, time: float) -> float:
        return 0.0 if self._grid.blocks(position) else math.inf


class ScanCover:
    """The capsules (M, 5) that `cover_scan` found within `reach` of the `sensor` (x, y)."""

    def __init__(self, capsules: np.ndarray, sensor: Sequence[float], reach: float) -> None:
        self._rows, self._sensor, self._reach = _standing(capsules), sensor, reach

    def rows(self, position: np.ndarray, reach: float, time: float) -> np.ndarray:
        return self._rows

    def sight(self, position: np.ndarray, time: float) -> float:
        return max(self._reach - math.dist(position, self._sensor), 0.0)


def _standing(capsules: np.ndarray) -> np.ndarray:
    return np.hstack([capsules, np.zeros((len(capsules), 3))])
