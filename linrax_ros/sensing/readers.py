"""From the messages of one topic to readings. It may run on any one thread at a time."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from linrax_ros.safety import Settings
from linrax_ros.safety.reasons import Fault
from linrax_ros.sensing import messages
from linrax_ros.sensing.clouds import read_points
from linrax_ros.sensing.conversions import seconds_of
from linrax_ros.sensing.footprints import Outline, read_footprint
from linrax_ros.sensing.quirks import Quirks
from linrax_ros.sensing.ranges import read_range
from linrax_ros.sensing.scans import ScanReader
from linrax_ros.sensing.sensor_settings import CloudSensor, RangeSensor, ScanSensor, Sensor
from linrax_ros.sensing.sweep import Sweep

_TIME_FIELDS = frozenset({"t", "time", "timestamp", "time_stamp", "offset_time"})


class Cloud(NamedTuple):
    """Points (N, 3) that wait for their sensor's transform."""

    points: np.ndarray
    sensor: CloudSensor


Content = messages.Content | Sweep | Cloud | Outline

_PLAIN: dict[str, Callable[[Any, Settings, float], Content]] = {
    "odom": messages.read_odometry,
    "nominal_trajectory": messages.read_trajectory,
    "plan": messages.read_path,
    "cmd_vel_in": messages.read_twist,
    "drive_in": messages.read_drive,
    "obstacles": messages.read_obstacles,
    "map": messages.read_map,
    "footprint": read_footprint,
}


class Reading(NamedTuple):
    """What a message held, in the message's own frame."""

    source: str
    frame: str
    stamp: float
    content: Content | Fault


class Reader:
    """Reads the topic of `sensor`, or else the one that `source` names, such as `odom`."""

    def __init__(
        self, source: str, sensor: Sensor | None = None, quirks: Quirks | None = None
    ) -> None:
        self._source, self._quirks = source, quirks or Quirks()
        self._sensor = ScanSensor() if sensor is None and source == "scan" else sensor
        self._lidars: dict[str, ScanReader] = {}

    def read(self, message: Any, settings: Settings, now: float, source: str = "") -> Reading:
        """A bad message has a `Fault` for its content. `source` may name its sender."""
        header, source = getattr(message, "header", None), source or self._source
        frame, stamp = (header.frame_id, seconds_of(header.stamp)) if header else ("", 0.0)
        if isinstance(self._sensor, ScanSensor | RangeSensor | CloudSensor):
            source = f"{source} {frame}"  # Each sensor on the topic is a source of its own.
        content: Content | Fault
        try:
            content = self._content(source, message, settings, now)
        except Exception as error:  # No message may end the node.
            content = Fault.of(error)
        return Reading(source, frame.lstrip("/"), getattr(content, "stamp", stamp), content)

    def _content(self, source: str, message: Any, settings: Settings, now: float) -> Content:
        sensor, warn = self._sensor, self._quirks.of(source)
        match sensor:
            case ScanSensor():
                if source not in self._lidars:
                    self._lidars[source] = ScanReader(sensor, warn)
                return self._lidars[source].read(message, now, settings.stamp_tolerance)
            case RangeSensor():
                return read_range(message, sensor, warn)
            case CloudSensor():
                if not sensor.sweep_time and _TIME_FIELDS & {each.name for each in message.fields}:
                    warn("fields: give each point a time, so set the sensor's sweep_time")
                return Cloud(read_points(message), sensor)
        return _PLAIN[sensor.kind if sensor else self._source](message, settings, now)
