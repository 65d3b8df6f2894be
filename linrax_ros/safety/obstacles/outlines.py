"""Traces the boundary between the blocked and the free cells of a grid.

Every step is a whole-array NumPy call, which lets go of the GIL, because a map is traced
beside the control loop.
"""

import numpy as np

_EAST, _NORTH, _WEST, _SOUTH = range(4)


def trace_outlines(blocked: np.ndarray, outside_blocked: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the outlines' corners, (N, 2) as x and y in cells, and each outline's last index.

    Each outline is closed: its last corner repeats its first.
    """
    padded = np.pad(blocked, 1, constant_values=outside_blocked).view(np.int8)
    # Each edge runs with the blocked side on its left.
    y, west, east, above = _straight_runs(padded[1:] - padded[:-1])
    x, south, north, right = _straight_runs((padded[:, 1:] - padded[:, :-1]).T)
    if not len(y):
        return np.empty((0, 2)), np.empty(0, np.intp)
    width = padded.shape[1]
    low = np.concatenate([y * width + west, south * width + x])
    high = np.concatenate([y * width + east, north * width + x])
    headings = np.concatenate([np.where(above, _EAST, _WEST), np.where(right, _SOUTH, _NORTH)])
    starts = np.where(headings <= _NORTH, low, high)
    ends = low + high - starts

    # Sorting pairs each edge with the one that starts at its end. Where two start there, cells
    # touch at a corner, and turning right keeps a thin diagonal wall in one piece.
    following = np.empty(len(starts), np.intp)
    following[np.argsort(4 * ends + (headings - 1) % 4)] = np.argsort(4 * starts + headings)
    leaders, steps = _steps_to_leader(following)

    sizes = np.bincount(leaders, minlength=len(leaders))
    is_leader = sizes > 0
    lasts = np.cumsum(sizes + is_leader) - 1
    vertices = np.empty(lasts[-1] + 1, np.intp)
    vertices[lasts[leaders] - steps] = starts
    vertices[(lasts - sizes)[is_leader]] = starts[is_leader]
    return np.column_stack([vertices % width, vertices // width]).astype(float), lasts[is_leader]


def _straight_runs(signs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the row, start, end and positivity of each run of equal, non-zero signs.

    The first and last columns are padding, which positions do not count.
    """
    rows, positions = np.nonzero(signs[:, 1:] != signs[:, :-1])
    after = signs[rows, positions + 1]
    # A row ends in zero, so every run is ended by the next change.
    runs = np.flatnonzero(after)
    return rows[runs], positions[runs], positions[runs + 1], after[runs] > 0


def _steps_to_leader(following: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the least index on each item's cycle, and how many steps ahead of the item it is.

    Each pass doubles how far every item has looked.
    """
    leaders = np.arange(len(following))
    steps = np.zeros_like(leaders)
    distance = 1
    while (better := (ahead := leaders[following]) < leaders).any():
        leaders = np.minimum(leaders, ahead)
        steps = np.where(better, steps[following] + distance, steps)
        following = following[following]
        distance *= 2
    return leaders, steps
