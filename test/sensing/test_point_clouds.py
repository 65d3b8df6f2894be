"""A cloud's points within the band become obstacles, and its rays show free space."""

import math
import struct

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from sensing.rig import Message, Rig, header

from linrax_ros.errors import InputError
from linrax_ros.sensing import CloudSensor, read_points

HEIGHT, PITCH = 0.5, 0.2
MOUNTS = (
    f"base_link camera 0.1 0 {HEIGHT} 0 {PITCH} 0",
    f"camera optical 0 0 0 {-math.pi / 2} 0 {-math.pi / 2}",
)
TURN = Rotation.from_euler("YZX", [PITCH, -math.pi / 2, -math.pi / 2])


def cloud(points, kind="<f4", rows=1, padding=0):
    """Lay the fields out as z, a byte, y and x, so that none is aligned."""
    table = np.zeros(len(points), [("z", kind), ("ring", "u1"), ("y", kind), ("x", kind)])
    table["x"], table["y"], table["z"] = np.reshape(points, (-1, 3)).T
    datatype = 7 + (kind[-1] == "8")
    fields = [
        Message(name=k, offset=v[1], datatype=datatype) for k, v in table.dtype.fields.items()
    ]
    data = b"".join(
        row.tobytes() + bytes(padding) for row in table.reshape(rows, len(table) // rows)
    )
    sizes = {"height": rows, "width": len(table) // rows, "row_step": len(data) // rows}
    layout = {"fields": fields, "point_step": table.itemsize, "is_bigendian": kind[0] == ">"}
    return Message(header=header("optical"), data=data, **sizes, **layout)


def depth_image(*boards):
    """Return what the camera sees of the floor and of boards (x, half width, bottom, top)."""
    across, down = np.meshgrid(np.linspace(-0.6, 0.6, 120), np.linspace(-0.4, 0.4, 60))
    rays = np.column_stack([across.ravel(), down.ravel(), np.ones(across.size)])
    x, y, z = TURN.apply(rays).T
    depths = np.where(z < 0, -HEIGHT / z, np.inf)
    for place, half_width, bottom, top in boards:
        depth = (place - 0.1) / x
        height = HEIGHT + depth * z
        hit = (np.abs(depth * y) < half_width) & (height > bottom) & (height < top)
        depths = np.where(hit, np.minimum(depths, depth), depths)
    return rays * np.where(depths < 5, depths, np.nan)[:, None]


def seen(points, rig=None, **settings):
    rig = rig or Rig(MOUNTS).odometry()
    rig.send("cloud", cloud(points), CloudSensor(**settings))
    return rig


@pytest.mark.parametrize("kind", ["<f4", ">f4", "<f8"])
@pytest.mark.parametrize(("rows", "padding"), [(1, 0), (2, 0), (2, 5)])
def test_any_layout_is_read(kind, rows, padding):
    points = np.arange(12.0).reshape(4, 3)
    assert (read_points(cloud(points, kind, rows, padding)) == points).all()


@pytest.mark.parametrize(
    ("change", "text"),
    [({"width": 3}, "data: holds"), ({"fields": []}, "fields: have no number 'x'")],
)
def test_a_broken_layout_is_named(change, text):
    with pytest.raises(InputError, match=text):
        read_points(Message(**vars(cloud(np.ones((2, 3)))) | change))


def test_a_low_box_is_an_obstacle_but_the_floor_and_a_high_beam_are_not():
    rig = seen(depth_image((2.0, 0.2, 0.0, 0.15), (1.2, 1.0, 0.6, 0.7)), max_height=0.55)
    assert rig.gap([(2, -0.18), (2, 0), (2, 0.18)]) <= 0
    assert min(rig.gap([point]) for point in ((1.2, 0), (1.8, 0), (2, 0.5))) > 0.05


def test_free_space_begins_where_low_things_come_into_view_and_ends_with_the_rays():
    beams = seen(depth_image()).inbox.covers["cloud optical"].beams
    straight_ahead = (HEIGHT - 0.05) / math.tan(PITCH + math.atan(0.4))
    assert straight_ahead < beams.scan.range_min < 1.25 * straight_ahead
    assert 3.5 < beams.depths[0] < 4.5
    assert not beams.depths[45:-45].any()


def test_a_tall_thing_inside_the_blind_zone_is_an_obstacle():
    assert seen(depth_image((0.4, 0.05, 0.0, 1.0))).gap([(0.4, 0)]) <= 0


def test_a_low_box_that_leaves_the_view_is_remembered():
    rig = seen(depth_image((1.0, 0.1, 0.0, 0.1)))
    seen(depth_image((0.4, 0.1, 0.0, 0.1)), rig.odometry(place=(0.6, 0.0, 0.0)))
    assert rig.gap([(1, 0)]) == math.inf
    assert np.abs(rig.inbox.memory.layers["cloud optical"].places - 1).min() < 0.02


def test_the_robots_own_points_hide_nothing():
    points = np.array([(0.13, 0, 0.3), (1.5, 0, 0.3)])
    rig = seen(TURN.inv().apply(points - (0.1, 0, HEIGHT)))
    assert rig.gap([(1.5, 0)]) <= 0 < rig.gap([(0.13, 0)])


def test_a_cloud_of_no_valid_point_is_refused_unless_that_means_open_space():
    blank = np.full((4, 3), np.nan)
    assert "clear_sectors" in str(seen(blank).fault)
    beams = seen(blank, clear_sectors=[-0.5, 0.5]).inbox.covers["cloud optical"].beams
    assert (beams.depths[0], beams.depths[90]) == (10, 0)
    assert seen(np.empty((0, 3))).fault is None


def test_the_nearest_point_at_each_bearing_of_a_recorded_cloud_is_covered(shared):
    data = (shared / "recordings" / "point_cloud" / "dds_message.bin").read_bytes()
    size = 64_000 * 26
    start = data.index(struct.pack("<II", size, size)) + 8
    points = np.ndarray((64_000, 3), "<f4", data, start, (26, 4)).astype(float)
    rig = seen(points, Rig(["base_link optical 0 0 0.9 0 0 0"]).odometry())
    x, y, z = points[points.any(axis=1)].T
    band = (x + 1j * y)[(z > -0.84) & (z < 1.09)]
    band = band[(np.abs(band) > 0.18) & (np.abs(band) < 10)]
    band = band[np.argsort(np.abs(band))]
    nearest = band[np.unique(np.rint(np.angle(band) % math.tau / math.tau * 359) % 359, True)[1]]
    assert len(nearest) > 200
    assert rig.gap(np.column_stack([nearest.real, nearest.imag])) <= 0
