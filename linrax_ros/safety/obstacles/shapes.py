"""Discs, walls and polygons, standing or moving."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from linrax_ros.errors import InputError
from linrax_ros.files import check_keys
from linrax_ros.safety.arrays import finite_array, is_plain
from linrax_ros.safety.reasons import Fault, Reason


@dataclass(frozen=True)
class Obstacle:
    """One point (a disc), two (a wall) or more (any polygon), grown by `radius` metres.

    It moves at `velocity` (m/s), give or take `velocity_error` in any direction.
    """

    points: ArrayLike
    radius: float = 0.0
    velocity: Sequence[float] = (0.0, 0.0)
    velocity_error: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", finite_array("points", self.points, (None, 2)))
        pair = self.velocity
        if not (type(pair) is tuple and len(pair) == 2 and all(map(is_plain, pair))):
            object.__setattr__(
                self, "velocity", tuple(finite_array("velocity", pair, (2,)).tolist())
            )
        for name in ("radius", "velocity_error"):
            size = getattr(self, name)
            if not (is_plain(size) and size >= 0):
                size = float(finite_array(name, size, ()))
                if size < 0:
                    raise Fault(Reason.BAD_VALUE, f"{name}: must be at least 0, got {size:g}")
                object.__setattr__(self, name, size)

    @property
    def corners(self) -> np.ndarray:
        return np.asarray(self.points)

    @property
    def shape(self) -> shapely.Geometry:
        """Its points as a geometry, not grown by the radius."""
        kinds = {1: shapely.Point, 2: shapely.LineString}
        return kinds.get(len(self.corners), shapely.Polygon)(self.corners)

    def rows(self) -> np.ndarray:
        """Return its edges as rows of `Capsules`."""
        return np.array(_edges(self))


def _edges(obstacle: Obstacle) -> list[list[float]]:
    """Most have few corners, for which lists are several times faster than NumPy."""
    corners = obstacle.corners.tolist()
    rest = [obstacle.radius, *obstacle.velocity, obstacle.velocity_error]
    edges = zip(corners, corners[1:] + corners[:1], strict=True)
    return [first + second + rest for first, second in edges][: None if len(corners) > 2 else 1]


class ObstacleList:
    """A `Cover` of obstacles that stood at their points at time `stamp`.

    Without one, the inbox dates the list as it takes it, and `Planner.plan` starts at time 0.
    """

    def __init__(self, obstacles: Iterable[Obstacle] = (), stamp: float | None = None) -> None:
        self.obstacles, self._stamp = tuple(obstacles), stamp
        self._rows = np.reshape([row for each in self.obstacles for row in _edges(each)], (-1, 8))
        areas = [each for each in self.obstacles if len(each.corners) > 2]
        self._areas = np.array([each.shape for each in areas], dtype=object)
        self._area_velocities = np.array([each.velocity for each in areas]).reshape(-1, 2)
        self.moves = bool(self._rows[:, 5:].any())

    @property
    def stamp(self) -> float:
        return 0.0 if self._stamp is None else self._stamp

    @stamp.setter
    def stamp(self, stamp: float) -> None:
        self._stamp = stamp

    def dated(self, stamp: float) -> "ObstacleList":
        """Return the list as seen at `stamp`, unless it has a stamp of its own or needs none."""
        if self._stamp is not None or not self.moves:
            return self
        seen = copy.copy(self)
        seen.stamp = stamp
        return seen

    def rows(self, position: np.ndarray, reach: float, time: float) -> np.ndarray:
        if not self.moves:
            return self._rows
        rows, age = self._rows.copy(), time - self.stamp
        rows[:, :4] += age * rows[:, [5, 6, 5, 6]]
        rows[:, 4] += abs(age) * rows[:, 7]
        return rows

    def sight(self, position: np.ndarray, time: float) -> float:
        if not len(self._areas):
            return math.inf
        x, y = (position - (time - self.stamp) * self._area_velocities).T
        return 0.0 if shapely.intersects_xy(self._areas, x, y).any() else math.inf


def obstacle_from(entry: Any) -> Obstacle:
    """Build an obstacle from a mapping with a `circle` or a `polygon`, as scenarios list them."""
    if not isinstance(entry, Mapping):
        raise InputError(f"expected 'circle: ...' or 'polygon: ...', got {entry!r:.80}")
    check_keys(entry, ("circle", "polygon", "velocity", "velocity_error"))
    if ("circle" in entry) == ("polygon" in entry):
        raise InputError("give exactly one of 'circle' and 'polygon'")
    motion = {key: entry[key] for key in ("velocity", "velocity_error") if key in entry}
    if "polygon" in entry:
        corners = finite_array("polygon", entry["polygon"], (None, 2))
        if len(corners) < 3:
            raise InputError(f"polygon: needs at least 3 corners, got {len(corners)}")
        return Obstacle(corners, **motion)
    circle = entry["circle"]
    if isinstance(circle, Mapping):
        check_keys(circle, ("center", "radius"))
    if not isinstance(circle, Mapping) or len(circle) != 2:
        raise InputError("circle: needs a 'center' and a 'radius'")
    return Obstacle([finite_array("center", circle["center"], (2,))], circle["radius"], **motion)
