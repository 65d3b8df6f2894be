"""Poses in the plane, and how far one may be out."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from linrax_ros.safety.arrays import finite_array

_ROUNDING = 16 * float(np.finfo(float).eps)


class Pose(NamedTuple):
    """Where a frame stands in another."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0

    @classmethod
    def checked(cls, name: str, values: Sequence[float]) -> "Pose":
        return cls(*finite_array(name, values, (3,)).tolist())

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

    def place_complex(self, points: np.ndarray) -> np.ndarray:
        return points * complex(math.cos(self.yaw), math.sin(self.yaw)) + complex(self.x, self.y)

    def place_states(self, states: np.ndarray) -> np.ndarray:
        placed = states.copy()
        placed[..., :2] = self.place(states[..., :2])
        placed[..., 2] += self.yaw
        return placed

    def place_capsules(self, rows: np.ndarray) -> np.ndarray:
        """Take rows of `Capsules` to the outer frame, with an allowance for rounding."""
        placed = rows.copy()
        placed[:, :4] = self.place(rows[:, :4].reshape(-1, 2)).reshape(-1, 4)
        placed[:, 4] += _ROUNDING * (abs(self.x) + abs(self.y) + np.abs(rows).max(initial=0.0))
        placed[:, 5:7] = self.turn(rows[:, 5:7])
        return placed


class Placement(NamedTuple):
    """A pose, and the most that it may be out."""

    pose: Pose = Pose()
    position_error: float = 0.0  # metres
    yaw_error: float = 0.0  # radians
    skew: float = 0.0  # metres per metre, in any direction, from flattening a tilted frame

    @property
    def spread(self) -> float:
        """How much a point's error grows with each metre from this frame's origin."""
        return self.yaw_error + self.skew

    def then(self, child: "Placement") -> "Placement":
        """Return the placement of a frame that stands at `child` in this one."""
        lever = math.hypot(child.pose.x, child.pose.y)
        return Placement(
            self.pose.then(child.pose),
            self.position_error + self.spread * lever + child.position_error,
            self.yaw_error + child.yaw_error,
            self.skew + child.skew,
        )
