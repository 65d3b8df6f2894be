"""Poses in the plane, and covers and nominals that stand in another frame than the filter's."""

import math
from typing import NamedTuple

import numpy as np

from linrax_ros.safety.nominals import Nominal
from linrax_ros.safety.obstacles import Cover
from linrax_ros.safety.problem import Reference
from linrax_ros.safety.settings import Settings


class Pose(NamedTuple):
    """Where a frame stands in another."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0

    def then(self, child: "Pose") -> "Pose":
        """Return the pose of a frame that stands at `child` in this one."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        x, y = cos * child.x - sin * child.y, sin * child.x + cos * child.y
        return Pose(self.x + x, self.y + y, self.yaw + child.yaw)

    def inverse(self) -> "Pose":
        return Pose(yaw=-self.yaw).then(Pose(-self.x, -self.y))

    def turn(self, vectors: np.ndarray) -> np.ndarray:
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return vectors @ np.array([[cos, sin], [-sin, cos]])

    def place(self, points: np.ndarray) -> np.ndarray:
        """Take points (..., 2) from this frame to the outer one."""
        return self.turn(points) + self[:2]

    def place_states(self, states: np.ndarray) -> np.ndarray:
        placed = states.copy()
        placed[..., :2] = self.place(states[..., :2])
        placed[..., 2] += self.yaw
        return placed


class Placement(NamedTuple):
    """A pose, and the most that its position (m) and its yaw (rad) may be out."""

    pose: Pose
    position_error: float = 0.0
    yaw_error: float = 0.0


class PlacedCover:
    """A `Cover` from another frame, grown by the doubt about where that frame is."""

    def __init__(self, cover: Cover, placement: Placement) -> None:
        self._cover, self._placement, self._inverse = cover, placement, placement.pose.inverse()

    def rows(self, position: np.ndarray, reach: float, time: float) -> np.ndarray:
        pose, position_error, yaw_error = self._placement
        local = self._inverse.place(position)
        rows = self._cover.rows(local, reach + self._doubt(local, reach), time).copy()
        farthest = np.maximum(np.hypot(rows[:, 0], rows[:, 1]), np.hypot(rows[:, 2], rows[:, 3]))
        rows[:, 4] += position_error + yaw_error * farthest
        rows[:, 7] += yaw_error * np.hypot(rows[:, 5], rows[:, 6])
        rows[:, :2], rows[:, 2:4] = pose.place(rows[:, :2]), pose.place(rows[:, 2:4])
        rows[:, 5:7] = pose.turn(rows[:, 5:7])
        return rows

    def sight(self, position: np.ndarray, time: float) -> float:
        return self._cover.sight(self._inverse.place(position), time)

    def _doubt(self, local: np.ndarray, reach: float) -> float:
        _, position_error, yaw_error = self._placement
        return position_error + (yaw_error and 2 * yaw_error * (math.hypot(*local) + reach))


class PlacedNominal:
    """A `Nominal` from another frame."""

    def __init__(self, nominal: Nominal, pose: Pose) -> None:
        self._nominal, self._pose, self.stamp = nominal, pose, nominal.stamp

    def holds_at(self, settings: Settings, time: float) -> bool:
        return self._nominal.holds_at(settings, time)

    def reference(self, settings: Settings, time: float, state: np.ndarray) -> Reference:
        rows = self._nominal.reference(settings, time, self._pose.inverse().place_states(state))
        return rows._replace(states=self._pose.place_states(rows.states))
