"""What the columns of a CSV log are called, and which streams a header holds."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from linrax_ros.files.cells import column_name
from linrax_ros.recordings.logs.log import Kind

_SPELLINGS = {
    "time": "t time stamp timestamp t_s time_s seconds",
    "sec": "s sec secs header_stamp_sec header_stamp_secs",
    "nanosec": "ns nanosec nsec nsecs header_stamp_nanosec header_stamp_nsecs",
    "x": "x x_m position_x",
    "y": "y y_m position_y",
    "heading": "heading yaw theta yaw_rad",
    **{f"q{axis}": f"q{axis} q_{axis} orientation_{axis}" for axis in "xyzw"},
    "speed": "speed v vx velocity linear_x",
    "side_speed": "side_speed vy linear_y",
    "turn_rate": "turn_rate yaw_rate w wz omega angular_z angular_velocity_z gyro_z",
    "steering": "steering steering_angle steer delta",
}
_MEANINGS = {name: meaning for meaning, names in _SPELLINGS.items() for name in names.split()}
# What `rostopic echo -p` and other exporters put before a field's own name.
_PATH = re.compile(r"^(field_|pose_|twist_|drive_|odom_)+")
_COMMANDED = re.compile(r"^(cmd_vel|cmd|command|commanded)_|_(cmd|command)$")
_REFERENCE = re.compile(r"^(ref|reference)_")
_TURNS = {"turn_rate": Kind.TWIST, "steering": Kind.DRIVE}


class Stream(NamedTuple):
    """Some columns of a file that belong together."""

    kind: Kind
    columns: dict[str, int]  # by meaning


def find_streams(cells: Sequence[str]) -> dict[str, Stream]:
    """Return the streams under a header, each by the word that tells it from the others.

    Raises:
        ValueError: Two columns have one meaning.
    """
    groups: dict[str, dict[str, int]] = {"odometry": {}, "commands": {}, "reference": {}}
    for index, cell in enumerate(cells):
        name, group = _PATH.sub("", re.sub(r"[./%]", "_", column_name(cell)).strip("_")), "odometry"
        for pattern, other in ((_COMMANDED, "commands"), (_REFERENCE, "reference")):
            if pattern.search(name):
                name, group = pattern.sub("", name), other
        if (meaning := _MEANINGS.get(name)) and groups[group].setdefault(meaning, index) != index:
            first = cells[groups[group][meaning]]
            raise ValueError(f"{first!r} and {cell!r} could both be {meaning!r}; rename one")
    clock = {key: index for key, index in groups["odometry"].items() if key in _CLOCK}
    if not {"time", "sec"} & clock.keys():
        return {}
    kinds = {group: _kind_of(columns) for group, columns in groups.items()}
    return {name: Stream(kind, groups[name] | clock) for name, kind in kinds.items() if kind}


_CLOCK = ("time", "sec", "nanosec")


def _kind_of(columns: dict[str, int]) -> Kind | None:
    if {"x", "y"} <= columns.keys() and ("heading" in columns or {"qz", "qw"} <= columns.keys()):
        return Kind.ODOMETRY if "speed" in columns else Kind.POSE
    if "speed" in columns:
        return next((kind for turn, kind in _TURNS.items() if turn in columns), None)
    return Kind.GYRO if "turn_rate" in columns else None
