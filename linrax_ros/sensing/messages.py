"""From messages to the filter's own records. Each raises an `InputError` that names the field.

A reader keeps no state, so it may run on any thread. It takes any object with the message's fields.
"""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from linrax_ros.safety import (
    AckermannDrive,
    Obstacle,
    ObstacleList,
    Path,
    Settings,
    Trajectory,
    Twist,
)
from linrax_ros.safety.arrays import finite_array
from linrax_ros.safety.motion import Motion
from linrax_ros.safety.obstacles.grid import GridCover
from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.sensing.conversions import pose_of, seconds_of

_WALL_CLOCK_SLACK = 5.0  # seconds
_MOST_POINTS = 20_000


class Tracking(NamedTuple):
    """The motion of the frame `body`."""

    body: str
    motion: Motion


Content = Tracking | Twist | Trajectory | Path | ObstacleList | GridCover


def read_odometry(message: Any, settings: Settings, now: float) -> Tracking:
    pose, twist = message.pose.pose, message.twist.twist
    measured = pose_of("pose", pose.position, pose.orientation)
    rates = finite_array("twist", (twist.linear.x, twist.linear.y, twist.angular.z), (3,), 1e3)
    motion = Motion(seconds_of(message.header.stamp), measured, *rates.tolist())
    return Tracking(message.child_frame_id.lstrip("/"), motion)


def read_twist(message: Any, settings: Settings, now: float) -> Twist:
    """Take a `Twist` or a `TwistStamped`."""
    twist, header = getattr(message, "twist", message), getattr(message, "header", None)
    return Twist(twist.linear.x, twist.angular.z, _asked_at(header, now), twist.linear.y)


def read_drive(message: Any, settings: Settings, now: float) -> AckermannDrive:
    """Take an `AckermannDriveStamped`."""
    drive = message.drive
    return AckermannDrive(drive.speed, drive.steering_angle, _asked_at(message.header, now))


def _asked_at(header: Any, now: float) -> float:
    """Some teleoperation nodes stamp with the wall clock, even under simulated time."""
    stamp = seconds_of(header.stamp) if header else 0.0
    by_wall_clock = abs(stamp - time.time()) < _WALL_CLOCK_SLACK < abs(now - time.time())
    return now if by_wall_clock or not stamp else stamp


def read_trajectory(message: Any, settings: Settings, now: float) -> Trajectory:
    count, model = len(message.times), settings.vehicle
    if not count:
        raise Fault(Reason.EMPTY_MESSAGE, "times: is empty")

    def rows(name: str, width: int) -> np.ndarray:
        values = np.asarray(getattr(message, name))
        if len(values) != count * width:
            text = f"{name}: {count} times need {count * width} numbers, got {len(values)}"
            raise Fault(Reason.RAGGED_MESSAGE, text)
        return values.reshape(count, width)

    states = rows("states", len(model.state_names)) if len(message.states) else None
    stamp = seconds_of(message.header.stamp) or now
    return Trajectory(message.times, rows("inputs", len(model.input_names)), states, stamp)


def read_path(message: Any, settings: Settings, now: float) -> Path:
    frame = message.header.frame_id.lstrip("/")
    for index, each in enumerate(message.poses):
        if each.header.frame_id.lstrip("/") not in ("", frame):
            text = f"poses[{index}]: is in the frame {each.header.frame_id!r}, not {frame!r}"
            raise Fault(Reason.WRONG_FRAME, text)
    points = [(each.pose.position.x, each.pose.position.y) for each in message.poses]
    turns = [each.pose.orientation for each in message.poses]
    # Planners leave orientations unset or NaN where they mean nothing by them.
    headings = np.nan_to_num([2 * math.atan2(each.z, each.w) for each in turns])
    return Path(points, seconds_of(message.header.stamp) or now, headings)


def read_obstacles(message: Any, settings: Settings, now: float) -> ObstacleList:
    if sum(len(each.points) for each in message.obstacles) > _MOST_POINTS:
        raise Fault(Reason.BAD_VALUE, f"obstacles: hold more than {_MOST_POINTS:,} points")
    found = []
    for index, each in enumerate(message.obstacles):
        points = [(point.x, point.y) for point in each.points]
        velocity = each.velocity.x, each.velocity.y
        try:
            found.append(Obstacle(points, each.radius, velocity, each.velocity_error))
        except Fault as fault:
            raise Fault(fault.reason, f"obstacles[{index}].{fault}") from None
    listed = ObstacleList(found, seconds_of(message.header.stamp))
    # Its arrival is no substitute: a latched message may be of any age.
    if listed.moves and not listed.stamp:
        raise Fault(Reason.BAD_VALUE, "stamp: is zero, but moving obstacles need a real one")
    return listed


def read_map(message: Any, settings: Settings, now: float) -> GridCover:
    info = message.info
    cells = cells_of(message.data, info.width, info.height)
    origin = pose_of("info.origin", info.origin.position, info.origin.orientation)
    return GridCover(cells, info.resolution, origin, settings.unknown_is_obstacle)


def cells_of(data: Any, width: int, height: int) -> np.ndarray:
    cells = np.frombuffer(data, np.int8) if isinstance(data, bytes) else np.asarray(data)
    if not len(cells):
        raise Fault(Reason.EMPTY_MESSAGE, "data: is empty")
    if len(cells) != width * height:
        text = f"data: holds {len(cells)} cells, not {width} by {height}"
        raise Fault(Reason.RAGGED_MESSAGE, text)
    return cells.reshape(height, width)
