"""Maps and scans as `Cover`s."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from linrax_ros.safety.obstacles.grid import GridCover
from linrax_ros.safety.settings import Settings


class MapCover:
    """An occupancy grid: `cells` [row, column] from the `origin` (x, y, yaw), as in ROS."""

    def __init__(
        self, settings: Settings, cells: ArrayLike, resolution: float, origin: Sequence[float]
    ) -> None:
        self.grid = GridCover(
            cells, resolution, origin, unknown_is_obstacle=settings.unknown_is_obstacle
        )

    def rows(self, position: np.ndarray, reach: float, time: float) -> np.ndarray:
        return _standing(self.grid.near(position, reach))

    def holds(self, position: np.ndarray, time: float) -> bool:
        return self.grid.blocks(position)


class ScanCover:
    """The capsules (M, 5) that `scan.cover_scan` returns."""

    def __init__(self, capsules: np.ndarray) -> None:
        self._rows = _standing(capsules)

    def rows(self, position: np.ndarray, reach: float, time: float) -> np.ndarray:
        return self._rows

    def holds(self, position: np.ndarray, time: float) -> bool:
        return False


def _standing(capsules: np.ndarray) -> np.ndarray:
    return np.hstack([capsules, np.zeros((len(capsules), 3))])
