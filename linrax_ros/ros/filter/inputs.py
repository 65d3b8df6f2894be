"""Reads the input topics, once a cycle."""

import math
from collections.abc import Callable, Collection
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

from geometry_msgs.msg import Twist, TwistStamped
from linrax_ros_interfaces.msg import ObstacleArray, Trajectory
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header

from linrax_ros.ros.filter.tf import listen_to_tf2
from linrax_ros.ros.topics import DEPTH, Topic
from linrax_ros.safety import Settings
from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.safety.supervision.inbox import Inbox, slot_of
from linrax_ros.sensing import messages
from linrax_ros.sensing.conversions import seconds_of
from linrax_ros.sensing.frames import Frames
from linrax_ros.sensing.node_settings import NodeSettings
from linrax_ros.sensing.pipeline import Pipeline, Reading
from linrax_ros.sensing.transforms import Transforms


class Input(NamedTuple):
    """How one topic is read."""

    types: tuple[Any, ...]
    read: Callable[[Any, Settings, float], messages.Content]
    per_cycle: int = 1  # of the newest messages
    sent_once: bool = False
    quick_bytes: float = math.inf  # a larger message is read on another thread
    depth: int = DEPTH


INPUTS = {
    "odom": Input((Odometry,), messages.read_odometry, per_cycle=3),
    "nominal_trajectory": Input((Trajectory,), messages.read_trajectory, sent_once=True),
    "plan": Input((Path,), messages.read_path, sent_once=True, quick_bytes=0),
    "cmd_vel_in": Input((TwistStamped, Twist), messages.read_twist),
    "obstacles": Input(
        (ObstacleArray,), messages.read_obstacles, sent_once=True, quick_bytes=16_000
    ),
    "scan": Input((LaserScan,), messages.read_scan, per_cycle=16),
    "map": Input((OccupancyGrid,), messages.read_map, sent_once=True, quick_bytes=0, depth=2),
}
ODOMETRY = frozenset({"odom"})
ALL_BUT_ODOMETRY = INPUTS.keys() - ODOMETRY


class Inputs:
    """A message that cannot be used becomes a fault in the inbox, never an exception."""

    def __init__(self, node: Node, wiring: NodeSettings) -> None:
        self._tf = listen_to_tf2(node)
        self.transforms = Transforms(wiring, self._tf)
        self.frames = Frames(self.transforms)
        self.pipeline = Pipeline(self.frames)
        self._logger = node.get_logger()
        self._topics = [
            Topic(node, name, each.types, each.sent_once, each.depth)
            for name, each in INPUTS.items()
        ]
        self._reader = ThreadPoolExecutor(2, "reader")
        self._reading: dict[str, Future[Reading]] = {}
        self._unread: dict[str, bytes] = {}

    def close(self) -> None:
        for topic in self._topics:
            topic.close()
        if self._tf is not None:
            self._tf.close()
        self._reader.shutdown(wait=False, cancel_futures=True)

    def follow_publishers(self) -> None:
        for topic in self._topics:
            before = topic.publishers
            topic.follow_publishers()
            if topic.name in ("obstacles", "map") and before < 2 <= topic.publishers:
                self._logger.warning(
                    f"{topic.name}: has several publishers, but each message replaces the last"
                )

    def fill(
        self, inbox: Inbox, clock: Callable[[], float], names: Collection[str] = INPUTS
    ) -> float:
        """Hand over what has arrived on these topics, and return a time that none came after."""
        waiting = [(topic, topic.read()) for topic in self._topics if topic.name in names]
        now = clock()
        for topic, received in waiting:
            name, kind = topic.name, INPUTS[topic.name]
            if topic.flooded:
                text = f"{name}: messages come far faster than needed; the newest are used"
                inbox.notify(now, Fault(Reason.MESSAGE_FLOOD, text))
            for message in received[-kind.per_cycle :]:
                if len(message.data) > kind.quick_bytes or name in self._reading:
                    self._unread[name] = message.data
                else:
                    self.pipeline.take(inbox, now, _read(topic, message.data, inbox.settings, now))
            self._read_aside(inbox, now, topic)
        if names != ODOMETRY:  # That is handed over at once.
            self.pipeline.deliver(inbox, now)
        return now

    def _read_aside(self, inbox: Inbox, now: float, topic: Topic) -> None:
        name = topic.name
        if name in self._reading and self._reading[name].done():
            self.pipeline.take(inbox, now, self._reading.pop(name).result())
        if name in self._unread and name not in self._reading:
            work = topic, self._unread.pop(name), inbox.settings, now
            self._reading[name] = self._reader.submit(_read, *work)
            if slot_of(name) != "nominal" and name not in inbox.covers:
                inbox.reject(now, name, Fault(Reason.STARTING, "is being read"))


def _read(topic: Topic, data: bytes, settings: Settings, now: float) -> Reading:
    """Open a message. One that cannot be used has a `Fault` for its content."""
    source, header = topic.name, Header()
    content: messages.Content | Fault
    try:
        message = deserialize_message(data, topic.type)
        header = getattr(message, "header", header)
        if isinstance(message, LaserScan):  # Each lidar on the topic is a source of its own.
            source = f"scan {header.frame_id}"
        content = INPUTS[topic.name].read(message, settings, now)
    except Exception as error:  # No message may end the node.
        content = Fault.of(error)
    stamp = getattr(content, "stamp", seconds_of(header.stamp))
    return Reading(source, header.frame_id.lstrip("/"), stamp, content)
