"""tf2's buffer, behind the interface that `sensing` reads transforms through."""

import math
import re
from typing import Any

from rclpy.node import Node
from rclpy.serialization import deserialize_message
from rclpy.time import Time

from linrax_ros.ros.conversions import seconds_now
from linrax_ros.ros.topics import Topic

try:
    import tf2_ros
    from tf2_msgs.msg import TFMessage
except ImportError:
    tf2_ros = None

_NAMES = "tf", "tf_static"
# tf2 tells of its tree only as text.
_PARENTHOOD = re.compile(r"^Frame (.+) exists with parent (.+)\.$", re.MULTILINE)


class Tf2Buffer:
    """A `TransformBuffer` that listens to `/tf` and `/tf_static`, or to those of its namespace."""

    def __init__(self, node: Node) -> None:
        self._node, self._last_read = node, -math.inf
        self._parents: dict[str, str] = {}  # Empty until they are asked for, after any change.
        self._topics: list[Topic] = []
        self._listen("/")
        self.follow_publishers()

    def follow_publishers(self) -> None:
        """Change to the namespace's own topics, for good, once either is published.

        Nav2 keeps each robot's tree there. Robots share frame names, so two trees must never mix.
        """
        own = [self._node.resolve_topic_name(name) for name in _NAMES]
        heard = [self._node.resolve_topic_name(each.name) for each in self._topics]
        if own != heard and any(map(self._node.count_publishers, own)):
            self.close()
            self._listen("")
        self._topics[1].follow_publishers()

    def receive(self) -> None:
        """Take what DDS holds. A callback for each message would let a busy tree delay commands."""
        puts = self._buffer.set_transform, self._buffer.set_transform_static
        for topic, put in zip(self._topics, puts, strict=True):
            for each in topic.read():
                for transform in deserialize_message(each.data, TFMessage).transforms:
                    put(transform, "unknown")
                    if self._parents.get(transform.child_frame_id) != transform.header.frame_id:
                        self._parents = {}
        # After the clock jumps back, what was newest would pass for the present.
        now = self.now()
        if now < self._last_read:
            self._buffer.clear()
            self._parents = {}
        self._last_read = now

    def close(self) -> None:
        for topic in self._topics:
            topic.close()

    def _listen(self, prefix: str) -> None:
        # A new one, as clearing keeps static transforms. `Buffer` would leave a service behind.
        self._buffer = tf2_ros.BufferCore()
        self._parents = {}
        self._topics = [
            Topic(self._node, prefix + name, [TFMessage], sent_once=name == "tf_static")
            for name in _NAMES
        ]

    def now(self) -> float:
        return seconds_now(self._node)

    def parents(self) -> dict[str, str]:
        if not self._parents:
            self._parents = dict(_PARENTHOOD.findall(self._buffer.all_frames_as_string()))
        return self._parents

    def lookup(self, target: str, frame: str, stamp: float | None) -> Any:
        try:
            return self._buffer.lookup_transform_core(target, frame, Time(seconds=stamp or 0))
        except tf2_ros.TransformException as error:
            raise LookupError(str(error)) from None


def listen_to_tf2(node: Node) -> Tf2Buffer | None:
    """Return None where `tf2_ros` is not installed."""
    return None if tf2_ros is None else Tf2Buffer(node)
