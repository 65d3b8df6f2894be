"""One frame's pose in another, by the parameter `fixed_transforms` and then by tf2."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.time import Time

from linrax_ros.ros.conversions import pose_of, seconds_now, seconds_of, uprightness
from linrax_ros.ros.node_settings import NodeSettings
from linrax_ros.safety.pose import Placement, Pose
from linrax_ros.safety.reasons import Fault, Reason

try:
    import tf2_ros
except ImportError:
    tf2_ros = None

# tf2 tells of its tree only as text.
_PARENTHOOD = re.compile(r"^Frame (.+) exists with parent (.+)\.$", re.MULTILINE)
_ROUNDING = 1e-6  # seconds, as a float since 1970 resolves less than a stamp does


class Link(NamedTuple):
    """One frame's placement in another."""

    placement: Placement
    fixed: bool = True
    upside_down: bool = False


class TransformPending(Fault):
    """The transform for this stamp has not arrived, but should soon."""


class Transforms:
    """Never takes two frames to be the same. What it cannot relate raises a `Fault` naming both."""

    def __init__(self, node: Node, wiring: NodeSettings) -> None:
        self.wiring, self._node = wiring, node
        self._buffer = self._listener = None
        if tf2_ros is not None:
            self._buffer = tf2_ros.Buffer(node=node)
            self._listener = tf2_ros.TransformListener(self._buffer, node)

    def close(self) -> None:
        if self._listener is not None:
            self._listener.unregister()

    def lineages(self, *frames: str) -> Iterator[list[str]]:
        """Yield each frame with its parent, its grandparent and so on."""
        told = self._buffer.all_frames_as_string() if self._buffer else ""
        parents = dict(_PARENTHOOD.findall(told))
        parents |= {child: parent for child, (parent, _) in self.wiring.transforms.items()}
        for frame in frames:
            lineage = [frame]
            while lineage[-1] in parents and parents[lineage[-1]] not in lineage:
                lineage.append(parents[lineage[-1]])
            yield lineage

    def link(
        self, target: str, frame: str, stamp: float | None = None, may_flip: bool = False
    ) -> Link:
        """Return where `frame` stood in `target` at `stamp`, or else where it last did."""
        if not frame or not target:
            which = "frame_id" if target else "the odometry's child_frame_id"
            raise Fault(Reason.WRONG_FRAME, f"{which} is empty")
        (target_root, outer), (root, inner) = self._root_of(target), self._root_of(frame)
        if root == target_root:
            return Link(Placement(outer.inverse().then(inner)))
        found = self._look_up(target_root, root, stamp, f"from the frame {frame!r} to {target!r}")
        shift, rotation = found.transform.translation, found.transform.rotation
        between = pose_of(f"the frame {root!r}", shift, rotation, may_flip and root == frame)
        # Flattening a tilt shortens one axis by 1 - cos, and turns the other by less than that.
        upright = uprightness(rotation)
        placement = Placement(outer.inverse().then(between), skew=2 * (1 - abs(upright)))
        return Link(
            placement.then(Placement(inner)), not seconds_of(found.header.stamp), upright < 0
        )

    def _root_of(self, frame: str) -> tuple[str, Pose]:
        pose, tree = Pose(), self.wiring.transforms
        while frame in tree:
            frame, step = tree[frame]
            pose = step.then(pose)
        return frame, pose

    def _look_up(self, target: str, frame: str, stamp: float | None, way: str) -> Any:
        if self._buffer is None:
            advice = "list one in fixed_transforms, or install tf2_ros"
            raise Fault(Reason.WRONG_FRAME, f"no transform {way}; {advice}")
        try:
            newest = self._buffer.lookup_transform_core(target, frame, Time())
            known_until = seconds_of(newest.header.stamp)
            age = seconds_now(self._node) - known_until
            if known_until and age > self.wiring.transform_timeout:
                raise Fault(Reason.WRONG_FRAME, f"no transform {way} for {age:.1f} s")
            if stamp is None or not known_until or abs(stamp - known_until) < 2 * _ROUNDING:
                return newest
            if stamp > known_until:
                raise TransformPending(Reason.STARTING, f"waits for its transform {way}")
            if stamp <= 0:
                raise Fault(Reason.WRONG_FRAME, f"stamp: is zero, but the transform {way} moves")
            return self._buffer.lookup_transform_core(
                target, frame, Time(seconds=stamp + _ROUNDING)
            )
        except tf2_ros.TransformException as error:
            raise Fault(Reason.WRONG_FRAME, f"no transform {way}: {error}") from None
