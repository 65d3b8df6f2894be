"""A replay judges a simulated Jackal's recorded drives by the node's own sensing and supervisor."""

import dataclasses
import math
from types import SimpleNamespace

import numpy as np
import pytest
from support.drives import read, setup

from benchmarks.bags import BagWriter, obey, wander, write_bag
from linrax_ros.recordings.replay.onlooker import Onlooker
from linrax_ros.recordings.replay.report import describe
from linrax_ros.recordings.replay.run import replay
from linrax_ros.recordings.replay.senses import sensor_topics
from linrax_ros.recordings.replay.transform_buffer import RecordedTransforms
from linrax_ros.sim.physics.presets import PRESETS

pytest.importorskip("mujoco")
JACKAL = PRESETS["jackal"]
_onlookers = []


@pytest.fixture
def run(real_base):
    """That fixture has left the compiled programs in the cache."""
    _onlookers[:] = _onlookers or [Onlooker(setup("jackal").settings)]

    def run(path):
        drive = read(path, "jackal")
        topics = sensor_topics(drive.log, setup("jackal"))
        record = replay(drive, setup("jackal"), topics, _onlookers[0])
        return record, "\n".join(describe(drive, record))

    return run


def straight(speed, seconds):
    times = np.arange(0, seconds, 0.05)
    return np.column_stack([times, np.clip(2 * (times - 0.5), 0, speed), 0 * times, 0 * times])


def test_a_drive_that_keeps_to_the_bounds_has_no_escape_although_it_is_sent_steps(run, tmp_path):
    record, text = run(write_bag(tmp_path / "bag", wander(JACKAL, [1.5, 1.5], 8)))
    assert (record.escapes, record.unchecked) == ([], 0)
    assert record.uncertified < 0.05
    assert "the floor is taken to be empty" in text


def test_a_vehicle_that_answers_later_than_its_file_says_escapes(run, tmp_path):
    late = dataclasses.replace(JACKAL, delay=0.3)
    record, text = run(write_bag(tmp_path / "bag", obey(late, straight(1.5, 3))))
    assert 0.5 < record.escapes[0][0] < 1.2
    assert "speed is" in record.escapes[0][1]
    assert "uncertified, tube_escape" in text


def test_an_immediate_model_is_judged_although_slow_odometry_makes_it_stop(base, tmp_path):
    slow = dataclasses.replace(JACKAL, delay=0.4, odom_rate=4)
    drive = read(write_bag(tmp_path / "bag", obey(slow, straight(0.25, 4))))
    stated = setup()._replace(settings=base.settings)
    record = replay(drive, stated, {}, Onlooker(base.settings))
    assert "odom_silent" in record.reasons
    assert 0.5 < record.escapes[0][0] < 1.5


def test_commands_beyond_the_limits_are_reported_as_unchecked_and_changed(run, tmp_path):
    record, text = run(write_bag(tmp_path / "bag", obey(JACKAL, straight(3.0, 4))))
    assert record.unchanged < 0.5 < record.unchecked
    assert "Not checked against the bounds" in text


def test_it_steps_in_before_a_wall_that_a_lidar_facing_backwards_saw(run, tmp_path):
    recording, angles = obey(JACKAL, straight(1.0, 4.4)), np.linspace(-math.pi, math.pi, 181)
    with BagWriter(tmp_path / "bag") as bag:
        bag.write_commands(recording.commands)
        bag.write_odometry(recording.odometry)
        mount = bag.new("Transform", bag.new("Vector3", 0.1, 0, 0), bag.facing(math.pi))
        stamped = bag.new("TransformStamped", bag.header(0, "base_link"), "laser", mount)
        bag.write("/tf_static", 0, bag.new("TFMessage", [stamped]))
        for time, x in recording.odometry[::5, :2]:
            ranges = np.minimum((3.85 - x - 0.1) / np.maximum(-np.cos(angles), 1e-9), 6)
            fields = -math.pi, math.pi, math.pi / 90, 0, 0.1, 0.05, 10, np.float32(ranges)
            scan = bag.new("LaserScan", bag.header(time, "laser"), *fields, np.float32([]))
            bag.write("/front/lidar", time, scan)
    record, text = run(tmp_path / "bag")
    times = np.array(record.times)
    assert 2.0 < times[record.steps_in & (times > 1.5)][0] < 4.0
    assert np.concatenate(record.seen)[..., 0].max() == pytest.approx(3.85, abs=0.1)
    assert "nudged, avoiding" in text


def test_recorded_transforms_are_chained_and_interpolated():
    def stamped(parent, child, time, x, yaw):
        turn = SimpleNamespace(x=0, y=0, z=math.sin(yaw / 2), w=math.cos(yaw / 2))
        link = SimpleNamespace(translation=SimpleNamespace(x=x, y=0, z=0), rotation=turn)
        header = SimpleNamespace(frame_id=parent, stamp=SimpleNamespace(sec=time, nanosec=0))
        return SimpleNamespace(header=header, child_frame_id=child, transform=link)

    buffer = RecordedTransforms(lambda: 12.0)
    buffer.add(stamped("/base", "laser", 5, 1, 0), is_static=True)
    for time, x, yaw in ((12, 2, math.pi - 0.2), (10, 0, 0.2)):
        buffer.add(stamped("odom", "base", time, x, yaw), is_static=False)
    place = buffer.lookup("odom", "laser", 11).transform.translation
    assert (place.x, place.y) == pytest.approx((1, 1))
    stamps = [buffer.lookup("laser", each, None).header.stamp.sec for each in ("odom", "base")]
    assert stamps == [12, 0]
    for frame, time in (("laser", 9), ("camera", 11)):
        with pytest.raises(LookupError):
            buffer.lookup("odom", frame, time)
