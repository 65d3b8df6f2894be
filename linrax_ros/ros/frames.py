"""Where a message's frame stands: by a parameter, by tf2, or by the vehicle's own odometry."""

import math
from collections import deque
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.time import Time

from linrax_ros.ros.conversions import pose_of, seconds_now, seconds_of, uprightness
from linrax_ros.ros.node_settings import NodeSettings
from linrax_ros.safety import Settings
from linrax_ros.safety.placement import Placement, Pose
from linrax_ros.safety.reasons import Fault, Reason

try:
    import tf2_ros
except ImportError:
    tf2_ros = None

# Bounds on a twist's error and on its change, for carrying a pose over a few milliseconds.
_TWIST_DOUBT, _ACCELERATION, _TURN_ACCELERATION = 0.1, 10.0, 20.0


class Link(NamedTuple):
    """One frame's pose in another."""

    pose: Pose
    fixed: bool = True
    upside_down: bool = False


class Motion(NamedTuple):
    """One odometry reading, with the twist in the body's frame."""

    stamp: float
    pose: Pose
    ahead: float
    left: float
    turn_rate: float


class Frames:
    """Knows the filter's frame, `world`, and the vehicle's, `body`, once odometry has come."""

    def __init__(self, node: Node, wiring: NodeSettings) -> None:
        self.wiring, self.world, self.body = wiring, wiring.frame.lstrip("/"), ""
        self.motions: deque[Motion] = deque(maxlen=128)
        self._node = node
        self._buffer = self._listener = None
        if tf2_ros is not None:
            self._buffer = tf2_ros.Buffer(node=node)
            self._listener = tf2_ros.TransformListener(self._buffer, node)

    def close(self) -> None:
        if self._listener is not None:
            self._listener.unregister()

    def link(self, target: str, frame: str, may_flip: bool = False) -> Link:
        """Return the pose of `frame` in `target`, or raise a `Fault` that names both."""
        frame = frame.lstrip("/")
        if not frame or not target:
            which = "frame_id" if target else "the odometry's child_frame_id"
            raise Fault(Reason.WRONG_FRAME, f"{which} is empty")
        (target_root, outer), (root, inner) = self._root_of(target), self._root_of(frame)
        if root == target_root:
            return Link(outer.inverse().then(inner))
        unknown = f"no transform from the frame {frame!r} to {target!r}"
        if self._buffer is None:
            advice = "list one in fixed_transforms, or install tf2_ros"
            raise Fault(Reason.WRONG_FRAME, f"{unknown}; {advice}")
        found = self._look_up(target_root, root, unknown)
        shift, rotation = found.transform.translation, found.transform.rotation
        between = pose_of(f"the frame {root!r}", shift, rotation, may_flip and root == frame)
        fixed = not seconds_of(found.header.stamp)
        return Link(outer.inverse().then(between).then(inner), fixed, uprightness(rotation) < 0)

    def is_on_body(self, frame: str) -> bool:
        try:
            return frame.lstrip("/") != self.world and self.link(self.body, frame).fixed
        except Fault:
            return False

    def on_body(self, settings: Settings, mount: Pose, stamp: float, sweep: float = 0) -> Placement:
        """Place a frame that rides on the vehicle, from `stamp` until `sweep` seconds later."""
        if not self.motions:
            raise Fault(Reason.ODOM_SILENT, "no odometry has come to place it by")
        motion = min(self.motions, key=lambda each: abs(each.stamp - stamp))
        if abs(stamp - motion.stamp) > settings.odom_timeout:
            gap = f"{stamp - motion.stamp:+.2f} s from the nearest odometry"
            raise Fault(Reason.OBSTACLES_SILENT, f"stamp: {gap}, too far to place it")
        lead = stamp + sweep / 2 - motion.stamp
        pose = motion.pose.then(Pose(*(lead * rate for rate in motion[2:]))).then(mount)
        doubt, span = _TWIST_DOUBT * abs(lead) + sweep / 2, abs(lead) + sweep / 2
        error = settings.measurement_error
        yaw_error = error[2] + doubt * abs(motion.turn_rate) + _TURN_ACCELERATION * span**2 / 2
        speed = math.hypot(motion.ahead, motion.left)
        drift = doubt * speed + (_ACCELERATION + speed * abs(motion.turn_rate)) * span**2 / 2
        lever = math.hypot(mount.x, mount.y) + speed * span
        return Placement(pose, math.hypot(*error[:2]) + drift + yaw_error * lever, yaw_error)

    def _root_of(self, frame: str) -> tuple[str, Pose]:
        pose, tree = Pose(), self.wiring.transforms
        while frame in tree:
            frame, step = tree[frame]
            pose = step.then(pose)
        return frame, pose

    def _look_up(self, target: str, frame: str, unknown: str) -> Any:
        assert self._buffer is not None
        try:
            found = self._buffer.lookup_transform_core(target, frame, Time())
        except tf2_ros.TransformException as error:
            raise Fault(Reason.WRONG_FRAME, f"{unknown}: {error}") from None
        stamp = seconds_of(found.header.stamp)
        age = seconds_now(self._node) - stamp
        if stamp and age > self.wiring.transform_timeout:
            raise Fault(Reason.WRONG_FRAME, f"{unknown} for {age:.1f} s")
        return found
