"""Keeps a Nav2 costmap up to date, from its whole grids and its updates."""

import math
from typing import Any

import numpy as np

from linrax_ros.safety.obstacles import GridCover
from linrax_ros.safety.pose import Pose
from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.sensing.conversions import pose_of, seconds_of
from linrax_ros.sensing.messages import cells_of
from linrax_ros.sensing.sensor_settings import CostmapSensor

_LETHAL = 100
_ADVICE = "set always_send_full_costmap in Nav2"


class Costmap:
    """Only lethal cells are obstacles: not inflation, and not the edge of a rolling window.

    After a message that cannot be used, there is no cover until a whole grid comes.
    """

    def __init__(self, sensor: CostmapSensor | None = None) -> None:
        self.frame, self.stamp = "", 0.0
        self._sensor = sensor or CostmapSensor()
        self._cells: np.ndarray | Fault = Fault(Reason.STARTING, "waits for a whole grid")
        self._resolution, self._origin = 0.0, Pose()
        self._guessed_stamp = -math.inf

    def replace(self, grid: Any, now: float = math.inf) -> None:
        """Take any object with an `OccupancyGrid`'s fields."""
        info = grid.info
        self.frame = grid.header.frame_id.lstrip("/")
        # An update that was dated by its arrival must not make the next grid seem late.
        self.stamp = max(seconds_of(grid.header.stamp), min(self._guessed_stamp, now))
        self._guessed_stamp = -math.inf
        try:
            self._origin = pose_of("info.origin", info.origin.position, info.origin.orientation)
            self._cells = cells_of(grid.data, info.width, info.height).copy()
            self._resolution = info.resolution
        except Fault as fault:
            self._cells = fault

    def update(self, patch: Any, now: float) -> None:
        """Take any object with an `OccupancyGridUpdate`'s fields. With no stamp, it is of `now`."""
        if isinstance(self._cells, Fault):
            return
        x, y, width, height = patch.x, patch.y, patch.width, patch.height
        rows, columns = self._cells.shape
        frame = patch.header.frame_id.lstrip("/")
        if frame not in ("", self.frame):
            self.lose(f"an update is in the frame {frame!r}, not {self.frame!r}")
        elif min(x, y) < 0 or x + width > columns or y + height > rows:
            self.lose(f"an update reaches past the grid of {columns} by {rows}")
        elif len(patch.data) != width * height:
            self.lose(f"an update holds {len(patch.data)} cells, not {width} by {height}")
        else:
            if len(patch.data):
                self._cells[y : y + height, x : x + width] = cells_of(patch.data, width, height)
            stamp = seconds_of(patch.header.stamp)
            self._guessed_stamp = self._guessed_stamp if stamp else now
            self.stamp = max(self.stamp, stamp or now)

    def lose(self, cause: str) -> None:
        """Give up the cells, as they may lack a change."""
        self._cells = Fault(
            Reason.RAGGED_MESSAGE, f"{cause}; a whole grid must follow, so {_ADVICE}"
        )

    def cover(self) -> GridCover:
        """Return the obstacles in `frame`, or raise an `InputError` that says why it cannot."""
        if isinstance(self._cells, Fault):
            raise Fault(self._cells.reason, str(self._cells))
        return GridCover(
            self._cells,
            self._resolution,
            self._origin,
            self._sensor.unknown_is_obstacle,
            occupied=_LETHAL,
            outside_is_obstacle=False,
        )
