"""Reads and writes the serialised messages that would cost rclpy most of a cycle.

rclpy builds an object for each nested message, such as each point of a marker.
"""

import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import Point
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from visualization_msgs.msg import Marker, MarkerArray

# Four bytes name the encoding. In CDR, each number after them is aligned to its own size.
_LITTLE_ENDIAN_CDR, _BODY = b"\x00\x01", 4
_STAMP, _LENGTH = struct.Struct("<iI"), struct.Struct("<I")
_POSE_AND_TWIST = struct.Struct("<7d288x6d288x")  # The gaps are the covariances.
_PLACEHOLDER = -1.2345e300, 2.3456e300, -3.4567e300


class _Time(NamedTuple):
    sec: int
    nanosec: int


class _Header(NamedTuple):
    stamp: _Time
    frame_id: str


class _Vector(NamedTuple):
    x: float
    y: float
    z: float
    w: float = 0.0


class _Pose(NamedTuple):
    position: _Vector
    orientation: _Vector


class _Twist(NamedTuple):
    linear: _Vector
    angular: _Vector


class _Motion(NamedTuple):
    pose: _Pose
    twist: _Twist


class _Odometry(NamedTuple):
    header: _Header
    child_frame_id: str
    pose: _Motion
    twist: _Motion


def open_message(data: bytes, kind: Any) -> Any:
    """Return the message, or for odometry an object with all its fields but the covariances."""
    if kind is Odometry and data.startswith(_LITTLE_ENDIAN_CDR):
        try:
            return _read_odometry(data)
        except (struct.error, ValueError):
            pass  # rclpy names the cause.
    return deserialize_message(data, kind)


def without_stamp(data: bytes) -> bytes:
    """Return what follows the stamp, in a serialised message that begins with a header."""
    return data[_BODY + _STAMP.size :]


def stamp_of(data: bytes) -> float | None:
    """Return the stamp of such a message in seconds, or None in an unusual encoding."""
    if not data.startswith(_LITTLE_ENDIAN_CDR) or len(data) < _BODY + _STAMP.size:
        return None
    seconds, nanoseconds = _STAMP.unpack_from(data, _BODY)
    return seconds + 1e-9 * nanoseconds


def write_markers(markers: Sequence[Marker], places: Sequence[np.ndarray]) -> bytes:
    """Return a serialised `MarkerArray`, in which each marker's points are its `places` (P, 2).

    rclpy writes one placeholder for them. A point fills three times the widest alignment, so any
    number of them can take its place.
    """
    placeholder = [Point(**dict(zip("xyz", _PLACEHOLDER, strict=True)))]
    for marker, own in zip(markers, places, strict=True):
        marker.points = placeholder if len(own) else []
    data = serialize_message(MarkerArray(markers=list(markers)))
    first, *rest = data.split(struct.pack("=I3d", 1, *_PLACEHOLDER))
    pieces = [first]
    for own, following in zip((each for each in places if len(each)), rest, strict=True):
        points = np.zeros((len(own), 3))
        points[:, :2] = own
        pieces += struct.pack("=I", len(own)), points.tobytes(), following
    return b"".join(pieces)


def _read_odometry(data: bytes) -> _Odometry:
    frame, offset = _read_string(data, _BODY + _STAMP.size)
    child, offset = _read_string(data, _aligned(offset, 4))
    numbers = _POSE_AND_TWIST.unpack_from(data, _aligned(offset, 8))
    pose = _Pose(_Vector(*numbers[:3]), _Vector(*numbers[3:7]))
    motion = _Motion(pose, _Twist(_Vector(*numbers[7:10]), _Vector(*numbers[10:])))
    return _Odometry(_Header(_Time(*_STAMP.unpack_from(data, _BODY)), frame), child, motion, motion)


def _read_string(data: bytes, offset: int) -> tuple[str, int]:
    """Return it, and where it ends."""
    start = offset + _LENGTH.size
    end = start + _LENGTH.unpack_from(data, offset)[0]
    return data[start:end].partition(b"\0")[0].decode(), end


def _aligned(offset: int, size: int) -> int:
    return offset + -(offset - _BODY) % size
