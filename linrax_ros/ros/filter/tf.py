"""tf2's buffer, behind the interface that `sensing` reads transforms through."""

import re
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time

from linrax_ros.ros.conversions import seconds_now

try:
    import tf2_ros
    from tf2_msgs.msg import TFMessage
except ImportError:
    tf2_ros = None

_TOPICS = {"tf": DurabilityPolicy.VOLATILE, "tf_static": DurabilityPolicy.TRANSIENT_LOCAL}
_DEPTH = 100
# tf2 tells of its tree only as text.
_PARENTHOOD = re.compile(r"^Frame (.+) exists with parent (.+)\.$", re.MULTILINE)


class Tf2Buffer:
    """A `TransformBuffer` that listens to `/tf` and `/tf_static`, or to those of its namespace."""

    def __init__(self, node: Node) -> None:
        self._node, self._buffer = node, tf2_ros.Buffer(node=node)
        self._subscriptions: list[Any] = []
        self._listen("/")
        self.follow_publishers()

    def follow_publishers(self) -> None:
        """Change to the namespace's own topics, for good, once either is published.

        Nav2 keeps each robot's tree there. Robots share frame names, so two trees must never mix.
        """
        own = [self._node.resolve_topic_name(name) for name in _TOPICS]
        heard = [each.topic_name for each in self._subscriptions]
        if own != heard and self._prefix and any(map(self._node.count_publishers, own)):
            self.close()
            # Clearing a buffer would keep its static transforms.
            self._buffer = tf2_ros.Buffer(node=self._node)
            self._listen("")

    def close(self) -> None:
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())

    def _listen(self, prefix: str) -> None:
        self._prefix = prefix
        for name, durability in _TOPICS.items():
            take = partial(self._take, static=name == "tf_static")
            quality = QoSProfile(depth=_DEPTH, durability=durability)
            self._subscriptions.append(
                self._node.create_subscription(TFMessage, prefix + name, take, quality)
            )

    def _take(self, message: Any, static: bool) -> None:
        put = self._buffer.set_transform_static if static else self._buffer.set_transform
        for transform in message.transforms:
            put(transform, "unknown")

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
