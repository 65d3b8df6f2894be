"""One input's topics, and which of their messages are opened, and on which thread."""

import math
from collections.abc import Container, Iterator
from concurrent.futures import Executor, Future
from typing import Any, NamedTuple

from rclpy.node import Node

from linrax_ros.ros.topics import DEPTH, Received, Topic
from linrax_ros.ros.wire import open_message, stamp_of, without_stamp
from linrax_ros.safety import ObstacleList, Settings
from linrax_ros.safety.certificate.delay import TIME_RESOLUTION
from linrax_ros.safety.reasons import Fault
from linrax_ros.sensing.costmaps import Costmap, CostmapStream, Update
from linrax_ros.sensing.publishers import Publishers
from linrax_ros.sensing.quirks import Quirks
from linrax_ros.sensing.readers import Reader, Reading
from linrax_ros.sensing.sensor_settings import CostmapSensor, Sensor

try:
    from map_msgs.msg import OccupancyGridUpdate
except ImportError:
    OccupancyGridUpdate = None

_MOST_UPDATES = 1000  # as many as may pile up while the filter compiles


class Input(NamedTuple):
    """How one kind of topic is read."""

    types: tuple[Any, ...]
    per_cycle: int = 1  # of the newest messages
    sent_once: bool = False
    quick_bytes: float = math.inf  # a larger message is read on another thread
    depth: int = DEPTH


class Letter(NamedTuple):
    """An unopened message."""

    source: str
    type: Any
    received: Received


class Feed:
    """Opens the newest messages of a topic, in order."""

    def __init__(
        self, node: Node, name: str, kind: Input, source: str, sensor: Sensor | None, quirks: Quirks
    ) -> None:
        self.source, self.sensor = source, sensor
        self.topics = [Topic(node, name, kind.types, kind.sent_once, kind.depth)]
        self._kind, self._warn = kind, quirks.of(source)
        self._reader = Reader(source, sensor, quirks)
        self._unread: list[Letter] = []
        self._opening: Future[list[Reading]] | None = None
        self._in_hand: list[Letter] = []

    def follow_publishers(self) -> None:
        for topic in self.topics:
            topic.follow_publishers()
        if self.topics[0].publishers > 1 and self._publishers_collide():
            self._warn("has several publishers, but each message replaces the last; see `sensors`")

    def receive(self) -> None:
        """Take what DDS holds."""
        self._unread += self._arrivals()
        del self._unread[: -self._kind.per_cycle]

    def open(self, settings: Settings, now: float, executor: Executor) -> list[Reading]:
        """Return the readings that are ready, and begin on the slow ones."""
        ready = []
        if self._opening and self._opening.done():
            ready, self._opening, self._in_hand = self._opening.result(), None, []
        if self._unread and not self._opening:
            letters, self._unread = self._unread, []
            if max(len(each.received.data) for each in letters) <= self._kind.quick_bytes:
                return ready + self._read(letters, settings, now)
            self._opening = executor.submit(self._read, letters, settings, now)
            self._in_hand = letters
        return ready

    def being_read(self) -> set[str]:
        return {each.source for each in self._in_hand}

    def replaced(self, heard: Container[str]) -> Iterator[str]:
        """Yield each source whose publisher another has taken over from."""
        return iter(())

    def _arrivals(self) -> list[Letter]:
        return [
            Letter(self.source, topic.type, each) for topic in self.topics for each in topic.read()
        ]

    def _publishers_collide(self) -> bool:
        return self.sensor is not None and self.sensor.kind in ("map", "costmap")

    def _read(self, letters: list[Letter], settings: Settings, now: float) -> list[Reading]:
        return [self._read_one(letter, settings, now) for letter in letters]

    def _read_one(self, letter: Letter, settings: Settings, now: float) -> Reading:
        try:
            message = open_message(letter.received.data, letter.type)
            return self._reader.read(message, settings, now, letter.source)
        except Exception as error:  # No message may end the node.
            return Reading(letter.source, "", 0.0, Fault.of(error))


class OdometryFeed(Feed):
    """Under simulated time, a reading waits for the `/clock` message that it has overtaken.

    It would otherwise be dated too early, and so seem to contradict the bounds.
    """

    def __init__(self, node: Node, *arguments: Any) -> None:
        super().__init__(node, *arguments)
        self._clock: Any = node.get_clock()

    def receive(self) -> None:
        self._unread += self._arrivals()

    def open(self, settings: Settings, now: float, executor: Executor) -> list[Reading]:
        due: list[Letter] = []
        early: list[Letter] = []
        for letter in self._unread:
            lead = (stamp_of(letter.received.data) or 0) - now
            waits = TIME_RESOLUTION < lead <= settings.stamp_tolerance
            (early if waits and self._clock.ros_time_is_active else due).append(letter)
        self._unread = early[-DEPTH:]
        return self._read(due[-self._kind.per_cycle :], settings, now)


class ListFeed(Feed):
    """Opens the newest obstacle list of each publisher."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._publishers, self._nameless = Publishers(self.source), False
        self._standing: tuple[bytes, Reading] | None = None

    def receive(self) -> None:
        (topic,) = self.topics
        newest = {each.source: each for each in self._unread}
        for each in topic.read():
            self._nameless = not each.publisher
            if each.publisher not in self._publishers:
                topic.follow_publishers()  # Or else it would seem to have left already.
            source = self._publishers.source_of(each.publisher)
            newest[source] = Letter(source, topic.type, each)
        self._unread = list(newest.values())

    def replaced(self, heard: Container[str]) -> Iterator[str]:
        # A list that is still being read would bring its source back.
        busy = self.being_read() | {each.source for each in self._unread}
        for source in self._publishers.replaced(self.topics[0].nodes, heard, busy):
            self._warn(f"the publisher of {source!r} has left, and a newer one takes its place")
            yield source

    def _publishers_collide(self) -> bool:
        return self._nameless

    def _read_one(self, letter: Letter, settings: Settings, now: float) -> Reading:
        """Obstacles that stand must be sent again and again, but are read only once."""
        body, stamp = without_stamp(letter.received.data), stamp_of(letter.received.data)
        if self._standing and self._standing[0] == body and stamp is not None:
            return self._standing[1]._replace(source=letter.source, stamp=stamp)
        reading = super()._read_one(letter, settings, now)
        if isinstance(reading.content, ObstacleList) and not reading.content.moves:
            self._standing = body, reading
        return reading


class CostmapFeed(Feed):
    """Opens the newest whole grid, and every update that was sent after it."""

    def __init__(self, node: Node, name: str, *arguments: Any) -> None:
        super().__init__(node, name, *arguments)
        assert isinstance(self.sensor, CostmapSensor)
        self._stream = CostmapStream(Costmap(self.sensor))
        if OccupancyGridUpdate is None:
            self._warn("map_msgs is missing, so updates are not read; set always_send_full_costmap")
        else:
            updates = f"{node.resolve_topic_name(name)}_updates"
            self.topics.append(Topic(node, updates, [OccupancyGridUpdate], True, _MOST_UPDATES))

    def receive(self) -> None:
        self._unread += self._arrivals()
        self._unread.sort(key=lambda each: each.received.sent)
        grids = [i for i, each in enumerate(self._unread) if each.type is not OccupancyGridUpdate]
        del self._unread[: max(grids, default=0)]

    def _read(self, letters: list[Letter], settings: Settings, now: float) -> list[Reading]:
        costmap = self._stream.costmap
        for letter in letters:
            try:
                self._apply(letter, now)
            except Exception as error:  # No message may end the node.
                costmap.lose(str(error))
        try:
            return [Reading(self.source, costmap.frame, costmap.stamp, costmap.cover())]
        except Exception as error:
            return [Reading(self.source, costmap.frame, costmap.stamp, Fault.of(error))]

    def _apply(self, letter: Letter, now: float) -> None:
        sent, _, data, publisher, number = letter.received
        message = open_message(data, letter.type)
        if letter.type is OccupancyGridUpdate:
            self._stream.take_update(Update(message, sent, publisher, number), now)
        else:
            self._stream.take_grid(message, sent, now)
