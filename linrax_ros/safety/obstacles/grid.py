"""Covers the walls of an occupancy grid with capsules, and finds those near a position."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from linrax_ros.errors import InputError
from linrax_ros.safety.obstacles.outlines import trace_outlines
from linrax_ros.safety.obstacles.polylines import checked_pose, cover_thinly, place_capsules

_UNKNOWN = -1
# Lengths in cells. A straight wall at any angle is a staircase within 0.71 of its centre line.
_TOLERANCE = 0.75
_LONG_WALL = 32
_THIN_WALL = 3
_INDEX_SPACING = 16
# Counts of corners, which keep each call that holds the GIL short.
_STRETCH = 1024
_BATCH = 8192


class GridCover:
    """Capsules that hold the whole boundary between a map's blocked and free cells.

    Args:
        cells: integers, (rows, columns), as in `nav_msgs/OccupancyGrid`: row 0 lies at the
            origin, -1 is unknown, and 0 to 100 is occupancy. Any other value is blocked.
        resolution: the side of a cell, in metres.
        origin: the x, y and yaw of the outer corner of cell (0, 0).
        occupied_from: the least occupancy that blocks a cell.
        unknown_is_obstacle: whether unknown cells, and all that is outside the map, are blocked.
        tolerance: the largest radius of a capsule, in metres; by default 3/4 of a cell.
    """

    capsules: np.ndarray
    """All of them, (N, 5): rows of ax, ay, bx, by and radius, in the frame of `origin`."""

    def __init__(
        self,
        cells: ArrayLike,
        resolution: float,
        origin: Sequence[float],
        *,
        occupied_from: int = 50,
        unknown_is_obstacle: bool = True,
        tolerance: float | None = None,
    ) -> None:
        grid = _checked_cells(cells)
        if not 0 < resolution < math.inf:
            raise InputError(f"map: resolution: must be finite and above 0, got {resolution}")
        if not 1 <= occupied_from <= 100:
            raise InputError(f"map: occupied_from: must be from 1 to 100, got {occupied_from}")
        if tolerance is not None and not 0 <= tolerance < math.inf:
            raise InputError(f"map: tolerance: must be finite and at least 0, got {tolerance}")
        self._origin = checked_pose("map: origin", origin)
        self._resolution = float(resolution)
        self._outside_blocked = bool(unknown_is_obstacle)
        # A costmap's lethal 254 arrives as -2, and must not pass for unknown.
        self._blocked = (grid >= occupied_from) | (grid < (0 if unknown_is_obstacle else _UNKNOWN))

        corners, lasts = trace_outlines(self._blocked, self._outside_blocked)
        widest = _TOLERANCE if tolerance is None else tolerance / resolution
        in_cells = _cover_outlines(corners, lasts, widest)
        self.capsules = place_capsules(in_cells * resolution, self._origin)
        self.capsules.flags.writeable = False

        spacing = _INDEX_SPACING * self._resolution
        samples, self._owners = _sample_axes(self.capsules, spacing)
        self._tree = KDTree(samples, balanced_tree=False)
        self._slack = spacing / 2 + self.capsules[:, 4].max(initial=0.0)

    def near(self, position: ArrayLike, reach: float) -> np.ndarray:
        """Return every capsule within `reach` of the position (x, y), and a few beyond it."""
        point = np.asarray(position, dtype=float)
        if not np.isfinite(point).all() or math.isnan(reach):
            raise InputError(f"map: cannot search within {reach} m of the position {point}")
        hits = self._tree.query_ball_point(point, max(reach, 0.0) + self._slack)
        return self.capsules[np.unique(self._owners[hits])]

    def blocks(self, position: ArrayLike) -> bool:
        """Is the position (x, y) in a blocked cell? One that is not finite counts as blocked."""
        x, y = np.asarray(position, dtype=float).tolist()
        x, y = x - self._origin[0], y - self._origin[1]
        cos, sin = math.cos(self._origin[2]), math.sin(self._origin[2])
        column, row = (cos * x + sin * y) / self._resolution, (cos * y - sin * x) / self._resolution
        if 0 <= row < self._blocked.shape[0] and 0 <= column < self._blocked.shape[1]:
            return bool(self._blocked[int(row), int(column)])
        return self._outside_blocked or not math.isfinite(row + column)


def _checked_cells(cells: ArrayLike) -> np.ndarray:
    try:
        grid = np.asarray(cells)
    except ValueError:
        raise InputError("map: cells: the rows differ in length") from None
    if grid.ndim != 2 or not grid.size:
        raise InputError(f"map: cells: expected rows and columns, got the shape {grid.shape}")
    if grid.dtype.kind not in "iu":
        raise InputError(f"map: cells: expected integers from -1 to 100, got {grid.dtype}")
    return grid


def _cover_outlines(corners: np.ndarray, lasts: np.ndarray, tolerance: float) -> np.ndarray:
    """Return capsules no wider than `tolerance` that hold the outlines. All is in cells."""
    stretches = _first_stretches(corners, lasts)
    capsules = [np.empty((0, 5))]
    for batch in np.split(stretches, np.flatnonzero(np.diff(stretches[:, 0] // _BATCH)) + 1):
        if len(batch):
            first, last = batch[0, 0], batch[-1, 1]
            capsules.append(cover_thinly(corners[first : last + 1], batch - first, tolerance))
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
