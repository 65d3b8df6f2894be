"""What is read and written without rclpy equals what rclpy reads and writes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import support.ros_graph  # noqa: F401  # isort: skip

from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from visualization_msgs.msg import Marker, MarkerArray

from linrax_ros.ros.wire import open_message, stamp_of, without_stamp, write_markers

NAMES = st.text("ab/_é", max_size=17)


def numbers_of(odometry):
    pose, twist = odometry.pose.pose, odometry.twist.twist
    parts = pose.position, pose.orientation, twist.linear, twist.angular
    return [(part, axis) for part in parts for axis in "xyz"] + [(pose.orientation, "w")]


@settings(deadline=None)
@given(
    NAMES, NAMES, st.integers(-(2**31), 2**31 - 1), st.lists(st.floats(), min_size=13, max_size=13)
)
def test_odometry_is_read_field_for_field(frame, child, seconds, numbers):
    sent = Odometry(child_frame_id=child)
    sent.header.frame_id, sent.header.stamp.sec, sent.header.stamp.nanosec = frame, seconds, 7
    sent.pose.covariance[:], sent.twist.covariance[:] = 1, 2
    for (part, axis), number in zip(numbers_of(sent), numbers, strict=True):
        setattr(part, axis, number)
    data = serialize_message(sent)
    read = open_message(data, Odometry)
    assert not isinstance(read, Odometry)
    assert (read.header, read.child_frame_id) == (((seconds, 7), frame), child)
    np.testing.assert_array_equal([getattr(*each) for each in numbers_of(read)], numbers)
    assert stamp_of(data) == seconds + 1e-9 * 7


def test_a_cut_or_big_endian_message_is_left_to_rclpy():
    data = serialize_message(Odometry())
    for length in (6, 14, 100, len(data) - 20):
        with pytest.raises(Exception, match="deserialize"):
            open_message(data[:length], Odometry)
    assert stamp_of(b"\0\0" + data[2:]) is stamp_of(data[:8]) is None


def test_only_the_stamp_is_left_out_of_a_comparison():
    first, second = Odometry(), Odometry()
    second.header.stamp.sec = second.header.stamp.nanosec = 2**31 - 1
    assert without_stamp(serialize_message(first))[:5] == b"\1\0\0\0\0"
    assert without_stamp(serialize_message(second))[:5] == b"\1\0\0\0\0"


@settings(deadline=None)
@given(st.lists(st.tuples(NAMES, NAMES, st.integers(0, 5)), max_size=4))
def test_markers_arrive_with_their_points_and_all_that_follows_them(rows):
    markers = [Marker(ns=name, text=text) for name, text, _ in rows]
    places = [np.random.default_rng(count).normal(size=(count, 2)) for *_, count in rows]
    read = deserialize_message(write_markers(markers, places), MarkerArray).markers
    assert [(each.ns, each.text, len(each.points)) for each in read] == rows
    for marker, own in zip(read, places, strict=True):
        assert [[p.x, p.y, p.z] for p in marker.points] == [[*row, 0] for row in own.tolist()]
