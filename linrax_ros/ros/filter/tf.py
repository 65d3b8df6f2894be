"""tf2's buffer, behind the interface that `sensing` reads transforms through."""

import re
from typing import Any

from rclpy.node import Node
from rclpy.time import Time

from linrax_ros.ros.conversions import seconds_now

try:
    import tf2_ros
except ImportError:
    tf2_ros = None

# tf2 tells of its tree only as text.
_PARENTHOOD = re.compile(r"^Frame (.+) exists with parent (.+)\.$", re.MULTILINE)


class Tf2Buffer:
    """A `TransformBuffer` that listens to `/tf` and `/tf_static`."""

    def __init__(self, node: Node) -> None:
        self._node, self._buffer = node, tf2_ros.Buffer(node=node)
        self._listener = tf2_ros.TransformListener(self._buffer, node)

    def close(self) -> None:
        self._listener.unregister()

    def now(self) -> float:
        return seconds_now(self._node)

    def parents(self) -> dict[str, str]:
        return dict(_PARENTHOOD.findall(self._buffer.all_frames_as_string()))

    def lookup(self, target: str, frame: str, stamp: float | None) -> Any:
        try:
            return self._buffer.lookup_transform_core(target, frame, Time(seconds=stamp or 0))
        except tf2_ros.TransformException as error:
            raise LookupError(str(error)) from None


def listen_to_tf2(node: Node) -> Tf2Buffer | None:
    """Return None where `tf2_ros` is not installed."""
    return None if tf2_ros is None else Tf2Buffer(node)
