"""Fills the supervisor's inbox from the input topics, once a cycle."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple

from geometry_msgs.msg import Twist, TwistStamped
from linrax_ros_interfaces.msg import ObstacleArray, Trajectory
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import LaserScan

from linrax_ros.ros import readings
from linrax_ros.ros.conversions import seconds_of
from linrax_ros.ros.frames import Frames
from linrax_ros.ros.node_settings import NodeSettings
from linrax_ros.ros.topics import Topic
from linrax_ros.safety import Supervisor
from linrax_ros.safety.placement import PlacedCover, PlacedNominal, Placement
from linrax_ros.safety.reasons import Fault, Reason

# Each topic's types, whether a message may be sent only once, and how many are read per cycle.
INPUTS: dict[str, tuple[tuple[Any, ...], bool, int]] = {
    "odom": ((Odometry,), False, 3),
    "nominal_trajectory": ((Trajectory,), True, 2),
    "plan": ((Path,), True, 1),
    "cmd_vel_in": ((TwistStamped, Twist), False, 3),
    "obstacles": ((ObstacleArray,), True, 1),
    "scan": ((LaserScan,), False, 2),
    "map": ((OccupancyGrid,), True, 1),
}
# Larger messages are read on another thread, as each would take a good part of a cycle.
_QUICK_BYTES = {"plan": 0, "map": 0, "obstacles": 16_000}


class _Framed(NamedTuple):
    """What a message held, before it is placed in the filter's frame."""

    source: str
    frame: str
    stamp: float
    content: Any


class Intake:
    """A message that cannot be used becomes a fault in the inbox, never an exception."""

    def __init__(self, node: Node, wiring: NodeSettings) -> None:
        self.frames = Frames(node, wiring)
        self._logger = node.get_logger()
        self._topics = [
            Topic(node, name, types, once, **({"depth": 2} if name == "map" else {}))
            for name, (types, once, _) in INPUTS.items()
        ]
        self._reader = ThreadPoolExecutor(2, "reader")
        self._reading: dict[str, Future[_Framed]] = {}
        self._unread: dict[str, bytes] = {}
        self._unplaced: dict[str, _Framed] = {}

    def close(self) -> None:
        for topic in self._topics:
            topic.close()
        self.frames.close()
        self._reader.shutdown(wait=False, cancel_futures=True)

    def follow_publishers(self) -> None:
        for topic in self._topics:
            before = topic.publishers
            topic.follow_publishers()
            if topic.name in ("obstacles", "map") and before < 2 <= topic.publishers:
                self._logger.warning(
                    f"{topic.name}: has several publishers, but each message replaces the last"
                )

    def forget_timed(self) -> None:
        """Drop all that bears a time, as after the clock jumps back."""
        self.frames.motions.clear()
        self._unplaced = {slot: each for slot, each in self._unplaced.items() if slot == "map"}

    def fill(self, supervisor: Supervisor, clock: Callable[[], float]) -> float:
        """Hand over what has arrived, and return a time that none of it came after."""
        waiting = [(topic, topic.read()) for topic in self._topics]
        now, inbox = clock(), supervisor.inbox
        for topic, messages in waiting:
            if topic.flooded:
                text = f"{topic.name}: messages come far faster than needed; the newest are used"
                inbox.notify(now, Fault(Reason.MESSAGE_FLOOD, text))
            for message in messages[-INPUTS[topic.name][2] :]:
                with self._reporting(supervisor, now, topic.name):
                    self._accept(supervisor, now, topic, message.data)
            if topic.name in self._unread or topic.name in self._reading:
                with self._reporting(supervisor, now, topic.name):
                    self._read_aside(supervisor, now, topic)
        for slot, framed in list(self._unplaced.items()) if self.frames.motions else ():
            try:
                if self._place(supervisor, now, framed):
                    del self._unplaced[slot]
            except Fault as fault:  # It is kept, as the transform may yet come.
                inbox.reject(now, framed.source, fault)
        return now

    @contextmanager
    def _reporting(self, supervisor: Supervisor, now: float, source: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # No message may end the node.
            text = str(error).removeprefix(f"{source}: ")
            fault = Fault(error.reason if isinstance(error, Fault) else Reason.BAD_VALUE, text)
            self._unplaced.pop(_slot(source), None)
            supervisor.inbox.reject(now, source, fault)

    def _accept(self, supervisor: Supervisor, now: float, topic: Topic, data: bytes) -> None:
        name, inbox, frames = topic.name, supervisor.inbox, self.frames
        if len(data) > _QUICK_BYTES.get(name, math.inf) or name in self._reading:
            self._unread[name] = data
        elif name in ("nominal_trajectory", "obstacles"):
            self._unplaced[_slot(name)] = self._unpack(supervisor, now, topic, data)
        elif name == "odom":
            motion = readings.read_odometry(deserialize_message(data, topic.type), frames)
            speed = math.copysign(math.hypot(motion.ahead, motion.left), motion.ahead)
            state = supervisor.drive.state_from(*motion.pose, speed, motion.turn_rate)
            if inbox.put_odometry(now, motion.stamp, state):
                frames.motions.append(motion)
        elif frames.motions:  # The others mean nothing without the vehicle's frame.
            message = deserialize_message(data, topic.type)
            if name == "cmd_vel_in":
                self._unplaced.pop(_slot(name), None)
                inbox.put_nominal(now, readings.read_twist(message, frames, now), name)
                return
            # Each lidar on the topic is a source of its own.
            source, stamp = f"scan {message.header.frame_id}", seconds_of(message.header.stamp)
            with self._reporting(supervisor, now, source):
                inbox.require_past(now, stamp)
                cover = readings.read_scan(message, supervisor.settings, frames)
                inbox.put_obstacles(now, source, cover, stamp)

    def _read_aside(self, supervisor: Supervisor, now: float, topic: Topic) -> None:
        name = topic.name
        if name in self._reading and self._reading[name].done():
            self._unplaced[_slot(name)] = self._reading.pop(name).result()
        if name in self._unread and name not in self._reading:
            data = self._unread.pop(name)
            self._reading[name] = self._reader.submit(self._unpack, supervisor, now, topic, data)
            if name != "plan" and name not in supervisor.inbox.covers:
                supervisor.inbox.reject(now, name, Fault(Reason.STARTING, "is being read"))

    def _unpack(self, supervisor: Supervisor, now: float, topic: Topic, data: bytes) -> _Framed:
        message, settings = deserialize_message(data, topic.type), supervisor.settings
        content = {
            "nominal_trajectory": lambda: readings.read_trajectory(message, settings, now),
            "plan": lambda: readings.read_path(message, now),
            "obstacles": lambda: readings.read_obstacles(message),
            "map": lambda: readings.read_map(message, settings),
        }[topic.name]()
        stamp = getattr(content, "stamp", None) or seconds_of(message.header.stamp)
        return _Framed(topic.name, message.header.frame_id, stamp, content)

    def _place(self, supervisor: Supervisor, now: float, framed: _Framed) -> bool:
        """Put it in the inbox. Return False if its frame moves, so that it must be placed anew."""
        (source, frame, stamp, content), frames = framed, self.frames
        is_nominal, placement, fixed = _slot(source) == "nominal", None, True
        bare_inputs = source == "nominal_trajectory" and content.states is None
        if frames.is_on_body(frame) and not bare_inputs:
            mount = frames.link(frames.body, frame).pose
            placement = frames.on_body(supervisor.settings, mount, stamp)
        elif frame.lstrip("/") != frames.world and not bare_inputs:
            pose, fixed, _ = frames.link(frames.world, frame)
            placement = Placement(pose)
        if is_nominal:
            placed = PlacedNominal(content, placement.pose) if placement else content
            return not supervisor.inbox.put_nominal(now, placed, source) or fixed
        cover = PlacedCover(content, placement) if placement else content
        return not supervisor.inbox.put_obstacles(now, source, cover, stamp) or fixed


def _slot(source: str) -> str:
    return "nominal" if source in ("nominal_trajectory", "plan", "cmd_vel_in") else source
