"""Drives of the simulated vehicles with no filter, and the bags that would record them."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from linrax_ros.recordings.logs.bag_messages import usual_types
from linrax_ros.sim.physics.presets import Physics
from linrax_ros.sim.physics.vehicle import PhysicalVehicle

EPOCH = 1_700_000_000.0
_COMMAND_PERIOD = 0.05
_STANDING = 2.0  # seconds at each end


class Recording(NamedTuple):
    commands: np.ndarray  # time, speed, turn and side speed
    odometry: np.ndarray  # time, x, y, heading, speed and turn rate

    def repeated(self, count: int) -> "Recording":
        """Return the drive several times over, each from where the last one stopped."""
        span, parts = self.odometry[-1, 0] + np.diff(self.odometry[:2, 0])[0], []
        place, heading = 0j, 0.0
        for index in range(count):
            commands, odometry = self.commands.copy(), self.odometry.copy()
            commands[:, 0] += index * span
            odometry[:, 0] += index * span
            places = place + odometry[:, 1:3] @ [1, 1j] * np.exp(1j * heading)
            odometry[:, 1:4] = np.column_stack([places.real, places.imag, odometry[:, 3] + heading])
            place, heading = places[-10:].mean(), odometry[-10:, 3].mean()
            parts.append((commands, odometry))
        return Recording(*map(np.concatenate, zip(*parts, strict=True)))


def wander(physics: Physics, top: list[float], seconds: float, seed: int = 0) -> Recording:
    """Drive in steps, up to the `top` of each input, with stops between."""
    random = np.random.default_rng(seed)
    times = np.arange(0, seconds, _COMMAND_PERIOD)
    goals = random.uniform([-0.5, -1, -1], 1, (len(times), 3)) * np.pad(top, (0, 3 - len(top)))
    goals *= random.random(goals.shape) > 0.2
    steps = np.cumsum(random.random(len(times)) < _COMMAND_PERIOD / 1.2)
    driving = (times >= _STANDING / 2) & (times < seconds - _STANDING)
    return obey(physics, np.column_stack([times, goals[steps] * driving[:, None]]), seed)


def obey(physics: Physics, commands: np.ndarray, seed: int = 0) -> Recording:
    vehicle, odometry = PhysicalVehicle(physics, np.zeros(3), np.random.default_rng(seed)), []
    waiting = commands.tolist()[::-1]
    for time in np.arange(0, commands[-1, 0], 1 / physics.odom_rate):
        while waiting and waiting[-1][0] <= time:
            stamp, speed, turn, side_speed = waiting.pop()
            vehicle.command(stamp, speed, turn, side_speed=side_speed)
        vehicle.advance(time)
        odometry.append([time, *vehicle.measure()])
    table = np.array(odometry)
    table[:, 3] = np.unwrap(table[:, 3])
    return Recording(commands, table)


class BagWriter:
    """Writes MCAP, SQLite or, for a path that ends in `.bag`, ROS 1's format."""

    def __init__(self, path: Path, storage: str = "MCAP") -> None:
        self._is_old = path.suffix == ".bag"
        self._store = get_typestore(Stores.ROS1_NOETIC) if self._is_old else usual_types()
        self._types = {name.rpartition("/")[2]: kind for name, kind in self._store.types.items()}
        self._types["Time"] = self._store.types["builtin_interfaces/msg/Time"]
        plugin = rosbag2.StoragePlugin[storage]
        self._bag: Any = (
            rosbag1.Writer(path)
            if self._is_old
            else rosbag2.Writer(path, version=8, storage_plugin=plugin)
        )
        self._waiting: list[tuple[int, str, str, bytes]] = []

    def __enter__(self) -> "BagWriter":
        return self

    def __exit__(self, *_: object) -> None:
        with self._bag as bag:
            kinds = dict.fromkeys(each[1:3] for each in self._waiting)
            topics = {key[0]: bag.add_connection(*key, typestore=self._store) for key in kinds}
            for time, topic, _, raw in sorted(self._waiting, key=lambda each: each[0]):
                bag.write(topics[topic], time, raw)

    def new(self, name: str, *fields: Any) -> Any:
        return self._types[name](*fields)

    def header(self, time: float, frame: str) -> Any:
        stamp = self.new("Time", *divmod(_nanoseconds(time), 10**9))
        return self.new("Header", *[0] * self._is_old, stamp, frame)

    def facing(self, heading: float) -> Any:
        return self.new("Quaternion", 0, 0, math.sin(heading / 2), math.cos(heading / 2))

    def twist(self, speed: float, turn_rate: float, side_speed: float = 0.0) -> Any:
        linear, angular = (speed, side_speed, 0), (0, 0, turn_rate)
        return self.new("Twist", self.new("Vector3", *linear), self.new("Vector3", *angular))

    def write(self, topic: str, time: float, message: Any) -> None:
        encode = self._store.serialize_ros1 if self._is_old else self._store.serialize_cdr
        raw = bytes(encode(message, message.__msgtype__))
        self._waiting.append((_nanoseconds(time), topic, message.__msgtype__, raw))

    def write_commands(self, rows: np.ndarray, topic: str = "/cmd_vel") -> None:
        for time, *twist in rows.tolist():
            self.write(topic, time, self.twist(*twist))

    def write_odometry(self, rows: np.ndarray, topic: str = "/odom", ahead: Any = 0.0) -> None:
        """The stamps are `ahead` of the recorder's clock by these seconds."""
        blank = np.zeros(36)
        for row, stamp in zip(rows.tolist(), rows[:, 0] + ahead, strict=True):
            time, x, y, heading, *twist = row
            pose = self.new("Pose", self.new("Point", x, y, 0), self.facing(heading))
            parts = (
                self.new("PoseWithCovariance", pose, blank),
                self.new("TwistWithCovariance", self.twist(*twist), blank),
            )
            self.write(
                topic, time, self.new("Odometry", self.header(stamp, "odom"), "base_link", *parts)
            )


def write_bag(path: Path, recording: Recording, storage: str = "MCAP") -> Path:
    with BagWriter(path, storage) as bag:
        bag.write_commands(recording.commands)
        bag.write_odometry(recording.odometry)
    return path


def _nanoseconds(time: float) -> int:
    return int(EPOCH) * 10**9 + round(time * 1e9)
