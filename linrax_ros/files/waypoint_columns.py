"""Tells what the columns of a waypoint file without a header are, where that is plain."""

import numpy as np

_LEAST_ROWS = 5  # fewer show no pattern
_FASTEST = 30.0  # m/s; more is no speed of a ground robot
_ALONG = 0.95  # the mean cosine between a column of headings and the way that the points go


def name_columns(table: np.ndarray) -> list[str] | None:
    """Return `x`, `y` and the names of a heading, a speed or a flat `z` after them, or None."""
    if len(table) < _LEAST_ROWS or _begins_with_a_clock(table):
        return None
    courses = np.angle(np.diff(table[:, :2] @ [1, 1j]))
    names = ["x", "y"]
    for column in table.T[2:]:
        if not column.any():
            names.append("z")
        elif np.abs(np.cos(courses - column[:-1])).mean() > _ALONG and np.ptp(column) > 0:
            names.append("heading")
        elif column.min() >= 0 and column.max() <= _FASTEST:
            names.append("speed")
        else:
            return None
    return names if len(set(names)) == len(names) else None


def _begins_with_a_clock(table: np.ndarray) -> bool:
    """An evenly rising first column may be a time or an index, if the next two could be a path."""
    steps = np.diff(table[:, 0])
    even = steps.min() > 0 and np.ptp(steps) < 0.1 * steps.mean()
    return bool(even and np.ptp(table[:, 1]) > 0 and np.ptp(table[:, 2]) > 0)
