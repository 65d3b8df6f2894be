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
from linrax_ros.safety.arrays import LARGEST, finite_array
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
        velocity = finite_array("velocity", self.velocity, (2,))
        object.__setattr__(self, "velocity", tuple(velocity.tolist()))
        for name in ("radius", "velocity_error"):
            size = getattr(self, name)
            if type(size) is not float or not 0 <= size <= LARGEST:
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
        corners = self.corners
        edges = len(corners) if len(corners) > 2 else 1
        rows = np.empty((edges, 8))
        rows[:, :2] = corners[:edges]
        rows[:-1, 2:4], rows[-1, 2:4] = corners[1:edges], corners[edges % len(corners)]
        rows[:, 4:] = self.radius, *self.velocity, self.velocity_error
        return rows


class ObstacleList:
    """A `Cover` of obstacles that stood at their points at time `stamp`.

    Without one, the inbox dates the list as it takes it, and `Planner.plan` starts at time 0.
    """

    def __init__(self, obstacles: Iterable[Obstacle] = (), stamp: float | None = None) -> None:
        self.obstacles, self._stamp = tuple(obstacles), stamp
        self._rows = np.concatenate([np.empty((0, 8)), *(each.rows() for each in self.obstacles)])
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
