"""Reads the input topics, once a cycle."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from geometry_msgs.msg import Polygon, PolygonStamped, Twist, TwistStamped
from linrax_ros_interfaces.msg import ObstacleArray, Trajectory
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.node import Node
from sensor_msgs.msg import LaserScan, PointCloud2, Range

from linrax_ros.errors import InputError
from linrax_ros.ros.filter.feeds import CostmapFeed, Feed, Input, ListFeed, OdometryFeed
from linrax_ros.ros.filter.tf import listen_to_tf2
from linrax_ros.ros.topics import resolve_topic
from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.safety.supervision.inbox import Inbox
from linrax_ros.sensing.frames import Frames
from linrax_ros.sensing.node_settings import NOMINAL_INPUTS, NodeSettings
from linrax_ros.sensing.pipeline import Pipeline
from linrax_ros.sensing.quirks import Quirks
from linrax_ros.sensing.sensor_settings import (
    Sensor,
    read_sensors,
    source_name,
)
from linrax_ros.sensing.transforms import Transforms

try:
    from ackermann_msgs.msg import AckermannDriveStamped
except ImportError:
    AckermannDriveStamped = None

# The standard topics that need no optional package.
INPUTS = {
    "odom": Input((Odometry,), per_cycle=3),
    "nominal_trajectory": Input((Trajectory,), sent_once=True),
    "plan": Input((Path,), sent_once=True, quick_bytes=0),
    "cmd_vel_in": Input((TwistStamped, Twist)),
    "obstacles": Input((ObstacleArray,), sent_once=True, quick_bytes=16_000),
    "scan": Input((LaserScan,), per_cycle=16),
    "map": Input((OccupancyGrid,), sent_once=True, quick_bytes=0, depth=2),
}
_KINDS = INPUTS | {
    # Best effort loses a message that spans many datagrams, so a reliable publisher is matched.
    "cloud": Input((PointCloud2,), per_cycle=4, sent_once=True, quick_bytes=0, depth=4),
    "drive_in": Input((AckermannDriveStamped,)),
    "range": Input((Range,), per_cycle=32),
    "costmap": INPUTS["map"],
    "footprint": Input((PolygonStamped, Polygon), sent_once=True),
}
_FEEDS: dict[str, type[Feed]] = {
    "odom": OdometryFeed,
    "obstacles": ListFeed,
    "costmap": CostmapFeed,
}


class Inputs:
    """A message that cannot be used becomes a fault in the inbox, never an exception."""

    def __init__(
        self, node: Node, wiring: NodeSettings, sensors: Mapping[str, Sensor] | None = None
    ) -> None:
        plain = _plain_topics(node, wiring)
        sensors = _with_own_topics(node, wiring, sensors or read_sensors(wiring.sensors, {}))
        logger = node.get_logger()
        quirks = Quirks(lambda text: logger.warning(text))
        self._tf = listen_to_tf2(node)
        self._reader = ThreadPoolExecutor(2, "reader")
        self.transforms = Transforms(wiring, self._tf)
        self.frames = Frames(self.transforms)
        self.pipeline = Pipeline(self.frames, quirks, self._reader)
        self._awaited = {source_name(name, sensors[name]) for name in wiring.sensors}
        self._inbox: Inbox | None = None

        self._feeds = [
            _FEEDS.get(name, Feed)(node, topic, _KINDS[name], name, None, quirks)
            for name, topic in plain.items()
        ]
        for name, each in sensors.items():
            arguments = each.topic or name, _KINDS[each.kind], source_name(name, each), each
            self._feeds.append(_FEEDS.get(each.kind, Feed)(node, *arguments, quirks))

    def close(self) -> None:
        for feed in self._feeds:
            for topic in feed.topics:
                topic.close()
        if self._tf is not None:
            self._tf.close()
        self._reader.shutdown(wait=False, cancel_futures=True)

    def follow_publishers(self, half: int | None = None) -> None:
        """`half` is 0 or 1 for only that half of the topics, as all could delay a command."""
        for feed in self._feeds if half is None else self._feeds[half::2]:
            feed.follow_publishers()
        if self._tf is not None and half != 0:
            self._tf.follow_publishers()

    def scan_subscriptions(self) -> list[Any]:
        scans = (feed for feed in self._feeds if feed.sensor and feed.sensor.kind == "scan")
        return [each for feed in scans for each in feed.topics[0].subscriptions]

    def fill_odometry(self, inbox: Inbox, clock: Callable[[], float]) -> None:
        if self._tf is not None and not self.frames.body:  # The first may need a transform.
            self._tf.receive()
        self._take(inbox, clock, [feed for feed in self._feeds if feed.source == "odom"])

    def fill(self, inbox: Inbox, clock: Callable[[], float], odometry: bool = True) -> float:
        """Hand over what has arrived, and return a time that none came after."""
        if self._tf is not None:
            self._tf.receive()
        feeds = [feed for feed in self._feeds if odometry or feed.source != "odom"]
        now = self._take(inbox, clock, feeds)
        self.pipeline.deliver(inbox, now)
        for feed in self._feeds:
            for source in feed.replaced(inbox.covers):
                self.pipeline.drop(source)
                inbox.retire(source)
        return now

    def _take(self, inbox: Inbox, clock: Callable[[], float], feeds: list[Feed]) -> float:
        for feed in feeds:
            feed.receive()
        now = clock()
        if inbox is not self._inbox:
            self._announce(inbox, now)
        for feed in feeds:
            if feed.topics[0].flooded:
                text = f"{feed.source}: messages come far faster than needed; the newest are used"
                inbox.notify(now, Fault(Reason.MESSAGE_FLOOD, text))
            for reading in feed.open(inbox.settings, now, self._reader):
                self.pipeline.take(inbox, now, reading)
            # A cloud's sources are named by frames, which are not known until it is open.
            if feed.sensor and feed.sensor.kind != "cloud":
                for source in feed.being_read() - inbox.covers.keys():
                    inbox.reject(now, source, Fault(Reason.STARTING, "is being read"))
        return now

    def _announce(self, inbox: Inbox, now: float) -> None:
        """Tell a new inbox what to wait for."""
        self._inbox = inbox
        for feed in self._feeds:
            if feed.sensor:
                inbox.expect(feed.source, feed.sensor.timeout, feed.source in self._awaited)
            elif feed.source == "footprint":
                text = f"nothing has arrived on {feed.topics[0].name}"
                inbox.reject(now, feed.source, Fault(Reason.STARTING, text))


def _plain_topics(node: Node, wiring: NodeSettings) -> dict[str, str]:
    """Return the topic of each input that is switched on, and is no source of obstacles."""
    names = ["odom", *(name for name in NOMINAL_INPUTS if name in wiring.inputs)]
    if "drive_in" in names and AckermannDriveStamped is None:
        if len(names) == 2 or wiring.drive_in_topic != NodeSettings().drive_in_topic:
            raise InputError("drive_in: needs the package ackermann_msgs, which is not installed")
        names.remove("drive_in")
    names += ["footprint"] * bool(wiring.footprint_topic)
    topics = {name: getattr(wiring, f"{name}_topic") for name in names}
    taken = {
        resolve_topic(node, key, getattr(wiring, key)): key
        for key in ("cmd_vel_out_topic", "drive_out_topic")
        if getattr(wiring, key) and not wiring.shadow
    }
    for name, topic in topics.items():
        key = f"{name}_topic"
        if (other := taken.setdefault(resolve_topic(node, key, topic), key)) != key:
            raise InputError(f"{key}: {topic!r} is also the topic of {other}; see `inputs`")
    return topics


def _with_own_topics(
    node: Node, wiring: NodeSettings, sensors: Mapping[str, Sensor]
) -> dict[str, Sensor]:
    """Leave out a standard sensor that is switched off, or whose topic a listed one reads."""
    topics = {
        name: resolve_topic(node, f"{name}.topic", each.topic or name)
        for name, each in sensors.items()
    }
    taken = {topics[name] for name in wiring.sensors}
    return {
        name: each
        for name, each in sensors.items()
        if name in wiring.sensors or (name in wiring.inputs and topics[name] not in taken)
    }
