"""Hands a log's odometry, transforms and sensors to the node's own pipeline, as they arrive."""

import math
from typing import Any

import numpy as np

from linrax_ros.recordings.drive import Drive
from linrax_ros.recordings.logs.log import Kind, Log
from linrax_ros.recordings.replay.transform_buffer import RecordedTransforms
from linrax_ros.recordings.topics import choose_topic, matching
from linrax_ros.safety.motion import Motion
from linrax_ros.safety.pose import Pose
from linrax_ros.safety.reasons import Fault
from linrax_ros.safety.supervision.inbox import Inbox
from linrax_ros.sensing.conversions import seconds_of
from linrax_ros.sensing.costmaps import Costmap
from linrax_ros.sensing.frames import Frames
from linrax_ros.sensing.messages import Tracking
from linrax_ros.sensing.pipeline import Pipeline
from linrax_ros.sensing.quirks import Quirks
from linrax_ros.sensing.readers import Reader, Reading
from linrax_ros.sensing.sensor_settings import CostmapSensor, source_name
from linrax_ros.sensing.transforms import Transforms
from linrax_ros.sim.parameter_file import Setup

_ODOMETRY_PER_CYCLE = 3  # as the node reads
_SKIPPED_AFTER = 2.0  # seconds; older sweeps lie in a part of the log that is not run


def sensor_topics(log: Log, setup: Setup, scan: str = "") -> dict[str, str]:
    """Return the log's topic for each of the file's sensors that it holds."""
    found: dict[str, str] = {}
    listed = setup.wiring.sensors
    for name in sorted(setup.sensors, key=lambda name: name not in listed):
        sensor = setup.sensors[name]
        kind = Kind.MAP if sensor.kind == "costmap" else Kind(sensor.kind)
        free = [t for t, each in log.topics.items() if each == kind and t not in found.values()]
        fitting = matching(free, sensor.topic or name)
        if name == "scan" and (
            scan or (len(fitting) != 1 and not found and "scan" in setup.wiring.inputs)
        ):
            fitting = list(filter(None, [choose_topic(log, "scan", [kind], scan)]))
        if len(fitting) == 1 and (name in listed or name in setup.wiring.inputs):
            found[name] = fitting[0]
        elif name in listed:
            log.note(f"holds no single topic for the sensor {name!r}, which is left out")
    return found


class Senses:
    """`topics` are the `sensor_topics`."""

    def __init__(self, drive: Drive, setup: Setup, topics: dict[str, str], inbox: Inbox) -> None:
        log, quirks = drive.log, Quirks(drive.log.note)
        self._drive, self._inbox, self._now, self._odometry_read = drive, inbox, 0.0, 0
        self._buffer = RecordedTransforms(lambda: self._now)
        self.frames = Frames(Transforms(setup.wiring, self._buffer))
        self._pipeline = Pipeline(self.frames, quirks)
        usual = setup.wiring.frame or "odom", "base_link"
        self._frame, self._body = log.frames.get(drive.sources["odometry"], usual)
        self._readers: dict[str, Reader] = {}
        self._costmaps: dict[str, tuple[str, Costmap]] = {}
        for name, topic in topics.items():
            sensor = setup.sensors[name]
            source = source_name(name, sensor)
            inbox.expect(source, sensor.timeout, name in setup.wiring.sensors)
            if isinstance(sensor, CostmapSensor):
                self._costmaps |= dict.fromkeys(
                    [topic, f"{topic}_updates"], (source, Costmap(sensor))
                )
            else:
                self._readers[topic] = Reader(source, sensor, quirks)
        trees = [name for name, kind in log.topics.items() if kind == Kind.TRANSFORMS]
        # Robots share frame names, so a namespace's own tree must not mix with another's.
        namespace = drive.sources["odometry"].rpartition("/")[0]
        trees = [each for each in trees if each.rpartition("/")[0] == namespace] or trees
        self._messages = log.messages({*trees, *self._readers, *self._costmaps} & log.topics.keys())
        self._next = next(self._messages, None)

    def fill_odometry(self, now: float) -> None:
        track, self._now = self._drive.odometry, now
        first, self._odometry_read = (
            self._odometry_read,
            int(np.searchsorted(track.arrivals, now, "right")),
        )
        for index in range(
            max(first, self._odometry_read - _ODOMETRY_PER_CYCLE), self._odometry_read
        ):
            x, y, heading, speed, turn_rate = track.states[index].tolist()
            pose, stamp = Pose(x, y, math.remainder(heading, math.tau)), float(track.times[index])
            motion = Motion(stamp, pose, speed, float(track.side_speeds[index]), turn_rate)
            tracking = Tracking(self._body.lstrip("/"), motion)
            self._pipeline.take(
                self._inbox, now, Reading("odom", self._frame.lstrip("/"), stamp, tracking)
            )

    def fill(self, now: float) -> None:
        while self._next and self._next[1] <= now:
            self._take(*self._next, now)
            self._next = next(self._messages, None)
        self._pipeline.deliver(self._inbox, now)

    def _take(self, topic: str, arrival: float, message: Any, now: float) -> None:
        kind = self._drive.log.topics[topic]
        if kind in (Kind.SCAN, Kind.CLOUD, Kind.RANGE) and now - arrival > _SKIPPED_AFTER:
            return
        if kind == Kind.TRANSFORMS:
            for each in message.transforms:
                self._buffer.add(self._on_time(each, arrival), topic.endswith("static"))
            return
        self._on_time(message, arrival)
        if topic in self._readers:
            reading = self._readers[topic].read(message, self._inbox.settings, now)
        else:
            source, costmap = self._costmaps[topic]
            (costmap.update if kind == Kind.MAP_UPDATES else costmap.replace)(message, now)
            try:
                reading = Reading(source, costmap.frame, costmap.stamp, costmap.cover())
            except ValueError as error:
                reading = Reading(source, costmap.frame, costmap.stamp, Fault.of(error))
        self._pipeline.take(self._inbox, now, reading)

    def _on_time(self, message: Any, arrival: float) -> Any:
        """Take odometry's clock offset out of a stamp that shares it."""
        arrivals, offsets = self._drive.clock_offsets
        offset = offsets[min(int(np.searchsorted(arrivals, arrival)), len(offsets) - 1)]
        stamp = seconds_of(message.header.stamp)
        if stamp and abs(arrival - stamp - offset) < abs(arrival - stamp):
            message.header.stamp.sec, message.header.stamp.nanosec = stamp + offset, 0
        return message
