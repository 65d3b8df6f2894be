"""The paper's SafetyCheck: how far a tube's polytopes reach into obstacles, summed over its steps.

A disc is {p : r^2 - |p - c|^2 >= 0}, so the paper's supremum over a polytope is r^2 - d^2, with d
the distance from c to the polytope's shadow on the ground. A wall is a disc swept along a segment.
"""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.errors import InputError
from linrax_ros.reach.refined import EmbeddedTube, EmbeddingSystem, Ranges
from linrax_ros.safety.obstacles import Obstacle, ObstacleList

# Metres. With no radius at all, r^2 - d^2 would never be positive.
_LEAST_RADIUS = 1e-3
# Choices of n - 1 directions, up to which a shadow's exact sides are sought.
_MOST_RIDGES = 2_000


class Shadow:
    """Projects polytopes with fixed `directions` on to their first two states, as polygons.

    The projection is exact for a small H; otherwise it is the octagon around the exact one.
    """

    def __init__(self, directions: np.ndarray) -> None:
        m, n = directions.shape
        if n < 2:
            raise InputError("directions: obstacles need a state that begins with x and y")
        angles = [np.arange(4) * np.pi / 4]
        if math.comb(m, n - 1) <= _MOST_RIDGES:
            angles.append(_side_angles(directions))
        ordered = np.sort(np.concatenate(angles))
        distinct = ordered[np.diff(ordered, append=np.pi) > 1e-6]
        half = np.column_stack([np.cos(distinct), np.sin(distinct)])
        self.normals = np.concatenate([half, -half])
        self._ranges = Ranges(directions, np.pad(half, ((0, 0), (0, n - 2))))
        self._meet = np.linalg.inv(np.stack([self.normals, np.roll(self.normals, -1, 0)], axis=1))

    def corners(self, lower: Array, upper: Array) -> Array:
        """Return the corners (N, sides, 2), anticlockwise, of N polytopes with bounds (N, m)."""
        least, most = jax.vmap(self._ranges)(lower, upper)
        supports = jnp.concatenate([most, -least], axis=1)[..., None]
        return self._meet[..., 0] * supports + self._meet[..., 1] * jnp.roll(supports, -1, axis=1)


class _Nearest(NamedTuple):
    """For each step, a line that touches the core of the obstacle that overlaps most."""

    overlap: Array  # (N,)
    normal: Array  # (N, 2) pointing away from the obstacle
    offset: Array  # (N,) of the line along its normal
    radius: Array  # (N,)


def safety_check(
    system: EmbeddingSystem,
    tube: EmbeddedTube,
    obstacles: Iterable[Obstacle],
    footprint_radius: float = 0.0,
) -> Array:
    """Return zero if no polytope of the tube overlaps an obstacle, and otherwise more.

    It is NaN for a tube that has diverged, so test it with `== 0`. The first two states are the
    position. The call can be compiled and differentiated with respect to the tube.
    """
    if not footprint_radius >= 0:
        raise InputError(f"footprint_radius: must be at least 0, got {footprint_radius}")
    listed, shadow = ObstacleList(obstacles), Shadow(system.directions)
    rows = np.concatenate([listed.rows(np.zeros(2), math.inf, 0.0), np.zeros((1, 8))])
    corners = shadow.corners(tube.lower, tube.upper)
    total = total_overlap(shadow, corners, tube.times, rows, len(rows) - 1, footprint_radius)
    # A polygon's edges do not notice a polytope that lies wholly inside them.
    areas = [each for each in listed.obstacles if len(each.corners) > 2]
    return total + sum(_inside(each, corners[:, 0], tube.times).sum() for each in areas)


def total_overlap(
    shadow: Shadow,
    corners: Array,
    times: Array,
    rows: Array | np.ndarray,
    used: Array | int,
    grown_by: Array | float,
) -> Array:
    """Sum each step's greatest overlap with the first `used` rows of `Capsules`."""
    fixed, capsules, grown_by = lax.stop_gradient((corners, jnp.asarray(rows), grown_by))
    times = lax.stop_gradient(times)

    def consider(index: Array, worst: _Nearest) -> _Nearest:
        found = _separate(shadow.normals, fixed, times, capsules[index], grown_by)
        wins = found.overlap > worst.overlap
        return jax.tree.map(lambda new, old: jnp.where(wins, new.T, old.T).T, found, worst)

    nothing = jnp.zeros(len(corners))
    first = _Nearest(nothing, jnp.zeros((len(corners), 2)), nothing, nothing)
    worst = lax.fori_loop(0, used, consider, first)
    # The best line is stationary, so the derivative need only pass through the corners.
    distance = jnp.sum(corners * worst.normal[:, None], axis=2).min(axis=1) - worst.offset
    total = jnp.sum(jnp.where(worst.overlap > 0, _overlap(distance, worst.radius), 0))
    return jnp.where(jnp.isfinite(corners).all(), total, jnp.nan)


def _overlap(distance: Array, radius: Array) -> Array:
    """Return r^2 - d^2. Once the core is covered it goes on growing, so that it keeps a slope."""
    return (radius - distance) * (radius + jnp.maximum(distance, 0))


def _separate(
    sides: np.ndarray, corners: Array, times: Array, row: Array, grown_by: Array | float
) -> _Nearest:
    """Try every direction along which a polygon and a segment can be farthest apart."""
    ends = row[:4].reshape(2, 2) + times[:, None, None] * row[5:7]
    across = jnp.stack([row[1] - row[3], row[2] - row[0]])
    shared = jnp.concatenate([jnp.stack([across, -across]), sides])
    to_corners = (corners[:, :, None] - ends[:, None]).reshape(len(corners), -1, 2)
    normals = jnp.concatenate([jnp.broadcast_to(shared, (len(ends), *shared.shape)), to_corners], 1)
    lengths = jnp.sqrt(jnp.sum(normals**2, axis=2))
    normals /= jnp.where(lengths > 0, lengths, 1)[..., None]

    def along(points: Array) -> Array:
        x, y = (normals[:, :, None, axis] * points[:, None, :, axis] for axis in (0, 1))
        return x + y

    offsets = along(ends).max(axis=2)
    distances = jnp.where(lengths > 0, along(corners).min(axis=2) - offsets, -jnp.inf)
    best = jnp.argmax(distances, axis=1)[:, None] == jnp.arange(normals.shape[1])
    radius = jnp.maximum(row[4] + row[7] * times + grown_by, _LEAST_RADIUS)
    return _Nearest(
        _overlap(distances.max(axis=1), radius),
        jnp.sum(best[..., None] * normals, axis=1),
        jnp.sum(best * offsets, axis=1),
        radius,
    )


def _inside(area: Obstacle, points: Array, times: Array) -> Array:
    """Count the edges that a ray from each point crosses."""
    x, y = (points - times[:, None] * np.array(area.velocity)).T[:, :, None]
    ax, ay, bx, by = area.rows()[:, :4].T
    crosses = ((ay > y) != (by > y)) & (((bx - ax) * (y - ay) > (by - ay) * (x - ax)) == (by > ay))
    return crosses.sum(axis=1) % 2


def _side_angles(directions: np.ndarray) -> np.ndarray:
    """Return, in [0, pi), the normals of the sums of n - 1 rows in which only x and y remain."""
    m, n = directions.shape
    chosen = directions[np.array(list(itertools.combinations(range(m), n - 1)))]
    weights = np.linalg.svd(chosen[:, :, 2:])[0][:, :, -1]
    x, y = np.einsum("cr,crd->dc", weights, chosen[:, :, :2])
    real = np.hypot(x, y) > 1e-9 * np.abs(chosen).max(axis=(1, 2))
    return np.arctan2(y[real], x[real]) % np.pi
