"""Covers the walls of an occupancy grid with capsules, and finds those near a position."""

import math
from collections.abc import Sequence

import numpy as np
import scipy  # It loads `spatial`, which takes a tenth of a start, only on first use.
from numpy.typing import ArrayLike

from linrax_ros.errors import InputError
from linrax_ros.safety.obstacles.cover import standing
from linrax_ros.safety.obstacles.outlines import trace_outlines
from linrax_ros.safety.obstacles.polylines import cover_thinly
from linrax_ros.safety.pose import Pose

_UNKNOWN, _OCCUPIED = -1, 50
# Lengths in cells. A straight wall at any angle is a staircase within 0.71 of its centre line.
_TOLERANCE = 0.75
_LONG_WALL = 32
_THIN_WALL = 3
_INDEX_SPACING = 16
# Counts of corners, which keep each call that holds the GIL short.
_STRETCH = 1024
_BATCH = 8192


class GridCover:
    """A `Cover` of the whole boundary between a map's blocked and free cells.

    Args:
        cells: integers, (rows, columns), as in `nav_msgs/OccupancyGrid`: row 0 lies at the
            origin, -1 is unknown, and from 0 to below `occupied` is free. All else is blocked.
        resolution: the side of a cell, in metres.
        origin: the x, y and yaw of the outer corner of cell (0, 0).
        unknown_is_obstacle: whether unknown cells are blocked.
        occupied: the least value that is blocked; 100 leaves out a costmap's inflation.
        outside_is_obstacle: whether all outside the map is blocked, if not as unknown cells are.
    """

    def __init__(
        self,
        cells: ArrayLike,
        resolution: float,
        origin: Sequence[float],
        unknown_is_obstacle: bool = True,
        occupied: int = _OCCUPIED,
        outside_is_obstacle: bool | None = None,
    ) -> None:
        grid = _checked_cells(cells)
        if not 0 < resolution < math.inf:
            raise InputError(f"resolution: must be finite and above 0, got {resolution}")
        pose = Pose.checked("origin", origin)
        self._to_grid, self._resolution = pose.inverse(), float(resolution)
        outside = unknown_is_obstacle if outside_is_obstacle is None else outside_is_obstacle
        self._outside_blocked = bool(outside)
        # A costmap's lethal 254 arrives as -2, and must not pass for unknown.
        self._blocked = (grid >= occupied) | (grid < (0 if unknown_is_obstacle else _UNKNOWN))

        in_cells = _cover_outlines(*trace_outlines(self._blocked, self._outside_blocked))
        self._rows = pose.place_capsules(standing(in_cells * resolution))
        spacing = _INDEX_SPACING * self._resolution
        samples, self._owners = _sample_axes(self._rows, spacing)
        self._tree = scipy.spatial.KDTree(samples, balanced_tree=False)
        self._slack = spacing / 2 + self._rows[:, 4].max(initial=0.0)

    def rows(self, position: np.ndarray, reach: float, time: float) -> np.ndarray:
        if not np.isfinite(position).all() or math.isnan(reach):
            raise InputError(f"cannot search within {reach} m of the position {position}")
        hits = self._tree.query_ball_point(position, max(reach, 0.0) + self._slack)
        return self._rows[np.unique(self._owners[hits])]

    def sight(self, position: np.ndarray, time: float) -> float:
        column, row = (self._to_grid.place(position) / self._resolution).tolist()
        if 0 <= row < self._blocked.shape[0] and 0 <= column < self._blocked.shape[1]:
            blocked = self._blocked[int(row), int(column)]
        else:
            blocked = self._outside_blocked or not math.isfinite(row + column)
        return 0.0 if blocked else math.inf


def _checked_cells(cells: ArrayLike) -> np.ndarray:
    try:
        grid = np.asarray(cells)
    except ValueError:
        raise InputError("cells: the rows differ in length") from None
    if grid.ndim != 2 or not grid.size:
        raise InputError(f"cells: expected rows and columns, got the shape {grid.shape}")
    if grid.dtype.kind not in "iu":
        raise InputError(f"cells: expected integers from -1 to 100, got {grid.dtype}")
    return grid


def _cover_outlines(corners: np.ndarray, lasts: np.ndarray) -> np.ndarray:
    """Return capsules that hold the outlines. All is in cells."""
    stretches = _first_stretches(corners, lasts)
    capsules = [np.empty((0, 5))]
    for batch in np.split(stretches, np.flatnonzero(np.diff(stretches[:, 0] // _BATCH)) + 1):
        if len(batch):
            first, last = batch[0, 0], batch[-1, 1]
            points = corners[first : last + 1] @ [1, 1j]
            capsules.append(cover_thinly(points, batch - first, _TOLERANCE))
    return np.concatenate(capsules)


def _first_stretches(corners: np.ndarray, lasts: np.ndarray) -> np.ndarray:
    """Cut the outlines at the ends of long or thin straight walls, so that those stay exact."""
    is_last = np.zeros(len(corners), bool)
    is_last[lasts] = True
    firsts = np.flatnonzero(np.roll(is_last, 1))
    # The edge that leaves each corner; a last corner is its outline's first once more.
    edges = np.roll(corners, -1, axis=0) - corners
    edges[lasts] = edges[firsts]
    steps = edges[:, 0] + edges[:, 1]
    before, after = np.roll(steps, 1), np.roll(steps, -1)
    before[firsts] = steps[lasts - 1]
    is_tip = (before * after < 0) & (np.minimum(abs(before), abs(after)) >= _THIN_WALL)
    exact = (is_tip | (abs(steps) >= _LONG_WALL)) & ~is_last

    cut = exact | np.roll(exact, 1) | is_last
    cut[firsts] = True
    cut[::_STRETCH] = True
    cuts = np.flatnonzero(cut)
    return np.column_stack([cuts[:-1], cuts[1:]])[~is_last[cuts[:-1]]]


def _sample_axes(capsules: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Return points that leave no part of any axis over `spacing / 2` away, and their capsules."""
    axes = capsules[:, 2:4] - capsules[:, :2]
    counts = (np.hypot(axes[:, 0], axes[:, 1]) // spacing).astype(np.intp) + 1
    owners = np.repeat(np.arange(len(capsules)), counts)
    ranks = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    fractions = (ranks + 0.5) / counts[owners]
    return capsules[owners, :2] + fractions[:, None] * axes[owners], owners
