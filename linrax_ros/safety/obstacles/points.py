"""Covers unordered points with few capsules."""

import numpy as np

_HALVINGS = 2


def cover_points(
    points: np.ndarray, radii: np.ndarray, tolerances: np.ndarray, cell: float
) -> np.ndarray:
    """Return capsules (M, 5) that hold the discs about these complex points.

    The points of each square `cell` get one capsule. Where that is thicker than their discs by
    more than their tolerance, as at a corner, the cell is split.
    """
    capsules = [np.empty((0, 5))]
    for halvings in range(_HALVINGS + 1):
        if not len(points):
            break
        order, starts, owners = group_by_cell(points, cell / 2**halvings)
        points, radii, tolerances = points[order], radii[order], tolerances[order]
        means = np.add.reduceat(points, starts) / np.bincount(owners)
        offsets = points - means[owners]
        axes = np.exp(0.5j * np.angle(np.add.reduceat(offsets**2, starts)))
        local = offsets * axes.conj()[owners]
        sides = np.stack([local.real, -local.real, local.imag + radii, radii - local.imag])
        front, back, left, right = np.maximum.reduceat(sides, starts, axis=1)
        allowed = np.maximum.reduceat(radii + tolerances, starts)
        done = ((left + right) / 2 <= allowed) | (halvings == _HALVINGS)
        a, b = (means + axes * (end + 0.5j * (left - right)) for end in (-back, front))
        capsules.append(np.column_stack([a.real, a.imag, b.real, b.imag, (left + right) / 2])[done])
        pending = ~done[owners]
        points, radii, tolerances = points[pending], radii[pending], tolerances[pending]
    return np.concatenate(capsules)


def group_by_cell(points: np.ndarray, cell: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the stable order by cell, where each cell starts in it, and whose each point is."""
    keys = np.floor(points.real / cell) * 2**26 + np.floor(points.imag / cell)
    order = np.argsort(keys, kind="stable")
    fresh = np.append(True, np.diff(keys[order]) != 0)
    return order, np.flatnonzero(fresh), np.cumsum(fresh) - 1
