"""The message types that are read from a bag, and their motion as a `Sample`."""

from collections.abc import Sequence
from typing import Any

from rosbags.interfaces import Connection, MessageDefinitionFormat
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from linrax_ros.recordings.logs.log import Kind, Sample, heading_and_tilt
from linrax_ros.sensing.conversions import seconds_of

KINDS = {
    "geometry_msgs/msg/Twist": Kind.TWIST,
    "geometry_msgs/msg/TwistStamped": Kind.TWIST,
    "ackermann_msgs/msg/AckermannDrive": Kind.DRIVE,
    "ackermann_msgs/msg/AckermannDriveStamped": Kind.DRIVE,
    "nav_msgs/msg/Odometry": Kind.ODOMETRY,
    "geometry_msgs/msg/PoseStamped": Kind.POSE,
    "geometry_msgs/msg/PoseWithCovarianceStamped": Kind.POSE,
    "geometry_msgs/msg/TransformStamped": Kind.POSE,
    "sensor_msgs/msg/Imu": Kind.GYRO,
    "tf/msg/tfMessage": Kind.TRANSFORMS,
    "tf2_msgs/msg/TFMessage": Kind.TRANSFORMS,
    "sensor_msgs/msg/LaserScan": Kind.SCAN,
    "sensor_msgs/msg/PointCloud2": Kind.CLOUD,
    "sensor_msgs/msg/Range": Kind.RANGE,
    "nav_msgs/msg/OccupancyGrid": Kind.MAP,
    "map_msgs/msg/OccupancyGridUpdate": Kind.MAP_UPDATES,
    "linrax_ros_interfaces/msg/ObstacleArray": Kind.OBSTACLES,
}
MOTION_KINDS = (Kind.TWIST, Kind.DRIVE, Kind.ODOMETRY, Kind.POSE, Kind.GYRO)
CLOCK = "rosgraph_msgs/msg/Clock"

# Humble's bags hold no definitions, and rosbags does not know these.
_DEFINITIONS = {
    "ackermann_msgs/msg/AckermannDrive": "float32 steering_angle; float32 steering_angle_velocity;"
    "float32 speed; float32 acceleration; float32 jerk",
    "ackermann_msgs/msg/AckermannDriveStamped": "std_msgs/Header header; AckermannDrive drive",
    "map_msgs/msg/OccupancyGridUpdate": "std_msgs/Header header; int32 x; int32 y; uint32 width;"
    "uint32 height; int8[] data",
    "linrax_ros_interfaces/msg/Obstacle": "geometry_msgs/Point[] points; float64 radius;"
    "geometry_msgs/Vector3 velocity; float64 velocity_error",
    "linrax_ros_interfaces/msg/ObstacleArray": "std_msgs/Header header; Obstacle[] obstacles",
}


def usual_types() -> Typestore:
    """Return the types of a bag that brings none of its own."""
    store = get_typestore(Stores.ROS2_HUMBLE)
    for name, fields in _DEFINITIONS.items():
        store.register(get_types_from_msg(fields.replace(";", "\n"), name))
    return store


def types_of(connections: Sequence[Connection]) -> Typestore:
    """Return the types as the bag defines them, if it defines all of these."""
    if any(each.msgdef.format != MessageDefinitionFormat.MSG for each in connections):
        return usual_types()
    store = get_typestore(Stores.EMPTY)
    for each in connections:
        store.register(get_types_from_msg(each.msgdef.data, each.msgtype))
    return store


def sample_of(kind: Kind, arrival: float, message: Any) -> Sample:
    if kind == Kind.DRIVE:
        drive = _inner(message, "drive")
        return Sample(arrival, speed=drive.speed, turn=drive.steering_angle)
    if kind == Kind.TWIST:
        twist = _inner(message, "twist")
        return Sample(
            arrival, speed=twist.linear.x, turn=twist.angular.z, side_speed=twist.linear.y
        )
    stamp = seconds_of(message.header.stamp) or arrival
    if kind == Kind.GYRO:
        return Sample(arrival, stamp, turn=message.angular_velocity.z)
    if hasattr(message, "transform"):
        place, facing = message.transform.translation, message.transform.rotation
    else:
        pose = _inner(message, "pose")
        place, facing = pose.position, pose.orientation
    heading, tilt = heading_and_tilt(facing.x, facing.y, facing.z, facing.w)
    if kind == Kind.POSE:
        return Sample(arrival, stamp, place.x, place.y, heading, tilt=tilt)
    twist = message.twist.twist
    motion = twist.linear.x, twist.angular.z, twist.linear.y
    return Sample(arrival, stamp, place.x, place.y, heading, *motion, tilt)


def _inner(message: Any, field: str) -> Any:
    """Unwrap a message that adds a header or a covariance."""
    while hasattr(message, field):
        message = getattr(message, field)
    return message
