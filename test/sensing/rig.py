"""Feeds messages of plain objects through the pipeline to an inbox, with no ROS."""

import dataclasses
import math
from types import SimpleNamespace as Message

import numpy as np
from support.capsule_distance import gap_to_cover

from linrax_ros.safety import Settings
from linrax_ros.safety.supervision.inbox import Inbox
from linrax_ros.sensing.frames import Frames
from linrax_ros.sensing.node_settings import NodeSettings
from linrax_ros.sensing.pipeline import Pipeline
from linrax_ros.sensing.quirks import Quirks
from linrax_ros.sensing.readers import Reader
from linrax_ros.sensing.transforms import Transforms

SMALL_BASE = Settings(
    model="differential_drive",
    control_period=0.05,
    footprint_radius=0.18,
    input_lower=(-0.3, -1.9),
    input_upper=(0.3, 1.9),
    delay_min=(0.06, 0.06),
    delay_max=(0.08, 0.08),
    input_rate_limit=(0.8, 5.0),
    grip=5.0,
    state_error=(0.004, 0.004, 0.006, 0.006, 0.025),
    measurement_error=(0.004, 0.004, 0.006, 0.006, 0.025),
    model_error=(0.002, 0.002, 0.002, 0.05, 0.1),
    max_acceleration=1.5,
    max_turn_acceleration=10.0,
)
STEP = math.tau / 360
ANGLES = -math.pi + STEP * np.arange(360)


def header(frame, stamp=100.0):
    return Message(frame_id=frame, stamp=Message(sec=0, nanosec=1e9 * stamp))


def pose(x=0.0, y=0.0, yaw=0.0):
    turn = Message(x=0.0, y=0.0, z=math.sin(yaw / 2), w=math.cos(yaw / 2))
    return Message(position=Message(x=x, y=y, z=0.0), orientation=turn)


def scan(ranges, stamp=100.0, **fields):
    angles = {"angle_min": ANGLES[0], "angle_max": ANGLES[-1], "angle_increment": STEP}
    rest = {"range_min": 0.12, "range_max": 3.5, "time_increment": 0.2 / 360, "scan_time": 0.2}
    return Message(header=header("laser", stamp), ranges=ranges, **(angles | rest | fields))


class Rig:
    def __init__(self, mounts=("base_link laser 0 0 0",), buffer=None, **changes):
        self.now, self.log = 100.0, []
        self.inbox, self._quirks = (
            Inbox(dataclasses.replace(SMALL_BASE, **changes)),
            Quirks(self.log.append),
        )
        frames = Frames(Transforms(NodeSettings(fixed_transforms=mounts), buffer))
        self.pipeline, self._readers = Pipeline(frames, self._quirks), {}

    def send(self, source, message, sensor=None):
        reader = self._readers.setdefault(source, Reader(source, sensor, self._quirks))
        self.pipeline.take(
            self.inbox, self.now, reader.read(message, self.inbox.settings, self.now)
        )
        self.pipeline.deliver(self.inbox, self.now)

    def odometry(self, now=100.0, place=(0.0, 0.0, 0.0), speed=0.0, turn_rate=0.0):
        self.now = now
        twist = Message(linear=Message(x=speed, y=0.0), angular=Message(z=turn_rate))
        parts = {"pose": Message(pose=pose(*place)), "twist": Message(twist=twist)}
        self.send("odom", Message(header=header("odom", now), child_frame_id="base_link", **parts))
        return self

    @property
    def fault(self):
        return self.inbox.sensing_fault(self.now)

    def gap(self, points):
        """Return how far the worst of these points lies outside every source's cover."""
        rows = [each.rows(np.zeros(2), 100.0, self.now) for each in self.inbox.covers.values()]
        capsules = np.concatenate(rows)[:, :5]
        return gap_to_cover(points, capsules).max() if len(capsules) else math.inf
