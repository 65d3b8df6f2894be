"""Puts each reading in the inbox, in the filter's frame, as soon as its transform is known."""

from collections import deque
from typing import NamedTuple

from linrax_ros.models.setpoint import SetpointModel
from linrax_ros.safety import Path, Trajectory, Twist
from linrax_ros.safety.certificate.compiled_model import state_from
from linrax_ros.safety.nominals.placed import PlacedNominal
from linrax_ros.safety.obstacles import ObstacleList
from linrax_ros.safety.obstacles.grid import GridCover
from linrax_ros.safety.obstacles.placed import PlacedCover
from linrax_ros.safety.obstacles.scan import Scan, ScanCover
from linrax_ros.safety.reasons import Fault
from linrax_ros.safety.supervision.inbox import Inbox, slot_of
from linrax_ros.sensing.frames import Frames
from linrax_ros.sensing.messages import Content, Tracking
from linrax_ros.sensing.transforms import TransformPending

_MOST_WAITING = 64  # readings of one source


class Reading(NamedTuple):
    """What a message held, in the message's own frame."""

    source: str
    frame: str
    stamp: float
    content: Content | Fault


class Pipeline:
    """A new reading replaces its source's last one, unless that only waits for its transform."""

    def __init__(self, frames: Frames) -> None:
        self._frames = frames
        self._queues: dict[str, deque[Reading]] = {}
        self._delayed: set[str] = set()

    def take(self, inbox: Inbox, now: float, reading: Reading) -> None:
        """Keep a reading for `deliver`. Odometry, which places the rest, goes in at once."""
        slot = slot_of(reading.source)
        try:
            if isinstance(reading.content, Fault):
                raise reading.content
            if isinstance(reading.content, Tracking):
                self._track(inbox, now, reading.frame, reading.content)
                return
            if slot != "map":  # Kept until its time came, it would pass for fresher than it is.
                inbox.require_past(now, reading.stamp)
        except Exception as error:  # No message may end the node.
            self._drop(slot)
            inbox.reject(now, reading.source, Fault.of(error))
            return
        if slot not in self._delayed:
            self._queues[slot] = deque(maxlen=_MOST_WAITING)
        self._queues[slot].append(reading)

    def deliver(self, inbox: Inbox, now: float) -> None:
        if not self._frames.motions:
            return
        for slot, queue in list(self._queues.items()):
            self._delayed.discard(slot)
            while queue:
                again = self._try(inbox, now, queue[0])
                if slot in self._delayed or (again and len(queue) == 1):
                    break
                queue.popleft()
            else:
                del self._queues[slot]

    def forget_timed(self) -> None:
        """Drop all that bears a time, as after the clock jumps back."""
        self._frames.motions.clear()
        for slot in self._queues.keys() - {"map"}:
            self._drop(slot)

    def _drop(self, slot: str) -> None:
        self._queues.pop(slot, None)
        self._delayed.discard(slot)

    def _track(self, inbox: Inbox, now: float, frame: str, tracking: Tracking) -> None:
        motion = self._frames.track(frame, *tracking)
        # Such a model keeps its side slip apart, so its speed is the forward part alone.
        forward_only = isinstance(inbox.settings.vehicle, SetpointModel)
        speed = motion.ahead if forward_only else motion.speed
        state = state_from(inbox.settings.vehicle, *motion.pose, speed, motion.turn_rate)
        if inbox.put_odometry(now, motion.stamp, state):
            self._frames.motions.append(motion)

    def _try(self, inbox: Inbox, now: float, reading: Reading) -> bool:
        """Return whether the reading must be placed again next cycle."""
        slot = slot_of(reading.source)
        try:
            return self._put(inbox, now, reading)
        except TransformPending as fault:
            self._delayed.add(slot)
            if slot != "nominal" and slot not in inbox.covers:
                inbox.reject(now, reading.source, fault)
        except Exception as error:  # No message may end the node.
            inbox.reject(now, reading.source, Fault.of(error))
        # Its transform may yet come, but a stream will have sent another by then.
        return not isinstance(reading.content, Scan | Twist)

    def _put(self, inbox: Inbox, now: float, reading: Reading) -> bool:
        (source, frame, stamp, content), frames = reading, self._frames
        settings = inbox.settings
        match content:
            case Twist() | Trajectory(states=None):
                # Without a frame a twist is the vehicle's, as is the custom. Inputs have none.
                if frame and isinstance(content, Twist):
                    frames.require_body(frame)
                inbox.put_nominal(now, content, source)
                return False
            case Trajectory() | Path():
                place = frames.locate(settings, frame, stamp)
                nominal = PlacedNominal(content, place.placement.pose)
                same = frame == frames.world
                return inbox.put_nominal(now, content if same else nominal, source) and place.drifts
            case Scan():
                place = frames.locate(settings, frame, stamp, content.sweep, may_flip=True)
                scan = content.mirrored() if place.upside_down else content
                inbox.put_obstacles(now, source, ScanCover(scan, place.placement, settings), stamp)
                return False
            case ObstacleList() | GridCover():
                place = frames.locate(settings, frame, stamp)
                cover = content if frame == frames.world else PlacedCover(content, place.placement)
                return inbox.put_obstacles(now, source, cover, stamp) and place.drifts
        raise TypeError(f"{type(content).__name__} cannot be placed")
