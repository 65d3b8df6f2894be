"""Follows a published footprint, without taking the noise in a pose for a change of shape."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from linrax_ros.safety.settings import Settings
from linrax_ros.safety.settings.footprint import Corners, read_corners
from linrax_ros.sensing.frames import Frames

_ROUNDING = 1e-3  # metres, of a float32 far from its origin
_POSE_AGE = 0.1  # seconds by which the pose that a costmap used may be older than its stamp
_SHIFTS_IN_A_ROW = 3  # fewer are a jump of the localisation


class Outline(NamedTuple):
    """A footprint's corners (N, 2), in the message's frame."""

    corners: np.ndarray


def read_footprint(message: Any, settings: Settings, now: float) -> Outline:
    """Take a `Polygon` or a `PolygonStamped`."""
    points = getattr(message, "polygon", message).points
    corners = np.array([(each.x, each.y) for each in points]).reshape(-1, 2)
    # Only the shape can be checked before the frame is known.
    read_corners("points", corners - corners[0] if len(corners) else [0.0])
    return Outline(corners)


class FootprintFollower:
    """`corners` hold the newest footprint on the vehicle, grown by the doubt in placing it."""

    def __init__(self, frames: Frames) -> None:
        self._frames = frames
        self.forget()

    def forget(self) -> None:
        self.corners: Corners = ()
        self._measured, self._doubt, self._shifts = np.empty((0, 2)), math.inf, 0

    def take(self, settings: Settings, outline: Outline, frame: str, stamp: float) -> None:
        measured, doubt = self._on_vehicle(settings, outline.corners, frame, stamp)
        if self._is_news(measured, doubt):
            hull = shapely.MultiPoint(measured).convex_hull.buffer(doubt, join_style="mitre")
            grown = shapely.get_coordinates(hull)[:-1] if doubt else measured
            self.corners = read_corners("points", grown)
            self._measured, self._doubt, self._shifts = measured, doubt, 0

    def _on_vehicle(
        self, settings: Settings, corners: np.ndarray, frame: str, stamp: float
    ) -> tuple[np.ndarray, float]:
        frames = self._frames
        if not frame:
            return corners, 0.0
        if frames.rides(frame):
            return frames.transforms.link(frames.body, frame).placement.pose.place(corners), 0.0
        (vehicle,) = frames.odometry.knots(settings, stamp, stamp)
        in_world = frames.locate(settings, frame, stamp).placement.pose.place(corners)
        measured, motion = vehicle.pose.inverse().place(in_world), frames.odometry.nearest(stamp)
        lever = float(np.hypot(*measured.T).max())
        moved = (abs(motion.speed) + abs(motion.turn_rate) * lever) * _POSE_AGE
        return measured, vehicle.position_error + vehicle.yaw_error * lever + moved

    def _is_news(self, measured: np.ndarray, doubt: float) -> bool:
        if measured.shape != self._measured.shape or doubt < self._doubt / 2:
            return True
        # No error in the pose changes the distances between corners.
        if np.abs(_spans(measured) - _spans(self._measured)).max() > _ROUNDING:
            return True
        shift = np.hypot(*(measured - self._measured).T).max()
        self._shifts = self._shifts + 1 if shift > 2 * (doubt + self._doubt) + _ROUNDING else 0
        return self._shifts >= (_SHIFTS_IN_A_ROW if doubt else 1)


def _spans(corners: np.ndarray) -> np.ndarray:
    return np.linalg.norm(corners[:, None] - corners, axis=2)
