"""Keeps a Nav2 costmap up to date, from its whole grids and its updates."""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from linrax_ros.safety.obstacles import GridCover
from linrax_ros.safety.pose import Pose
from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.sensing.conversions import pose_of, seconds_of
from linrax_ros.sensing.messages import cells_of
from linrax_ros.sensing.sensor_settings import CostmapSensor

_LETHAL = 100
_ADVICE = "set always_send_full_costmap in Nav2"
_MOST_OVERTAKING = 8  # updates that are kept, in case their grid is still on its way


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


class Update(NamedTuple):
    """An update, with when it was sent, by whom, and its place in that sender's sequence."""

    patch: Any
    sent: int
    publisher: bytes = b""
    number: int = 0


class CostmapStream:
    """Applies grids and updates in the order of sending, which two topics do not keep."""

    def __init__(self, costmap: Costmap) -> None:
        self.costmap, self._grid_sent = costmap, 0
        self._recent: deque[Update] = deque(maxlen=_MOST_OVERTAKING)

    def take_grid(self, grid: Any, sent: int, now: float) -> None:
        later = [each for each in self._recent if each.sent > sent]
        self._grid_sent = sent
        self._recent.clear()
        self.costmap.replace(grid, now)
        if len(later) == _MOST_OVERTAKING:
            self.costmap.lose("the grid came long after its updates")
        for each in later:
            self.take_update(each, now)

    def take_update(self, update: Update, now: float) -> None:
        if update.sent < self._grid_sent:
            return
        last = self._recent[-1] if self._recent else update
        if last.publisher == update.publisher and update.number > last.number + 1:
            self.costmap.lose("an update was lost")
        self.costmap.update(update.patch, now)
        self._recent.append(update)
