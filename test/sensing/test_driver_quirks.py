"""A scan with a driver's quirk gives the clean result with one warning, or names its cure."""

import math

import numpy as np
import pytest
from sensing.rig import ANGLES, STEP, Rig, scan

from linrax_ros.errors import InputError
from linrax_ros.sensing import ScanReader, ScanSensor
from linrax_ros.sensing.quirks import Quirks

NAN, INF = math.nan, math.inf
HALL = 1.2 / np.maximum(np.abs(np.sin(ANGLES)), 1e-9)
CLEAN = np.where(HALL < 3.5, HALL, INF)
POSTS = (np.arange(360) - 43) % 90 < 5


def coded(value):
    return {"ranges": np.where(np.isinf(CLEAN), value, CLEAN)}


def read(fields, **settings):
    log = []
    reader = ScanReader(ScanSensor(**settings), Quirks(log.append).of("scan"))
    message = scan(**({"ranges": CLEAN} | fields))
    reader.read(message)
    return reader.read(message), log


def assert_clean(sweep):
    assert sweep.scan.ranges == pytest.approx(CLEAN)
    assert sweep.scan.angles(np.arange(360)) == pytest.approx(ANGLES)
    assert sweep.last - sweep.first == pytest.approx(0.2, rel=0.01)
    assert 3.3 < sweep.scan.range_max <= 3.5
    assert sweep.scan.range_min <= 0.12


PLAIN = {
    "zeros": coded(0.0),
    "range_max": coded(3.5),
    "range_max + 1": coded(4.5),
    "huge": coded(65535.0),
    "limits in degrees": {"angle_min": -180.0, "angle_max": 179.0},
    "increment in degrees": {"angle_increment": 1.0},
    "wrong sign": {"angle_increment": -STEP},
    "no increment": {"angle_increment": 0.0},
    "NaN increment": {"angle_increment": NAN},
    "increment for half the beams": {"angle_increment": 2 * STEP},
    "angle_max short": {"angle_max": 0.0},
    "angle_max long": {"angle_max": math.tau},
    "angle_max NaN": {"angle_max": NAN},
    "swapped": {"range_min": 3.5, "range_max": 0.12},
    "range_min NaN": {"range_min": NAN},
    "range_min too large": {"range_min": 3.0},
    "range_min in mm": {"range_min": 120.0},
    "range_max in mm": {"range_max": 3500.0},
    "range_max zero": {"range_max": 0.0},
    "range_max NaN": {"range_max": NAN},
    "ranges in mm": {"ranges": 1000 * CLEAN},
    "ms": {"time_increment": 200 / 360, "scan_time": 200.0},
    "us": {"time_increment": 2e5 / 360, "scan_time": 0.0},
    "ns": {"time_increment": 2e8 / 360, "scan_time": 2e8},
    "whole sweep": {"time_increment": 0.2},
}


@pytest.mark.parametrize("case", PLAIN)
def test_a_plain_quirk_gives_the_clean_scan_and_one_warning(case):
    sweep, log = read(PLAIN[case])
    assert_clean(sweep)
    assert len(log) == 1


@pytest.mark.parametrize("fields", [{}, {"angle_max": math.pi}, {"range_min": 0.0}])
def test_a_sound_scan_gives_no_warning(fields):
    sweep, log = read(fields)
    assert_clean(sweep)
    assert log == []


def test_all_quirks_at_once():
    degrees = {"angle_min": -180.0, "angle_max": 179.0, "angle_increment": -1.0}
    millimetres = {"range_min": 3500.0, "range_max": 120.0}
    assert_clean(read(coded(0.0) | degrees | millimetres | PLAIN["ms"])[0])


def test_a_lone_return_in_millimetres_is_not_open_space():
    lone = np.where(np.arange(360) == 7, 800.0, 0.0)
    sweep, _ = read({"ranges": lone, "range_min": 120.0, "range_max": 3500.0})
    reader = ScanReader(warn=lambda text: None)
    reader.read(scan(1000 * CLEAN))
    assert sweep.scan.ranges[7] == reader.read(scan(lone)).scan.ranges[7] == pytest.approx(0.8)


@pytest.mark.parametrize("limit", [1000.0, 2000.0, INF])
def test_a_range_max_that_means_no_limit_hides_no_return(limit):
    assert read({"range_max": limit})[0].scan.ranges == pytest.approx(CLEAN)


HALF_TURN = {"ranges": CLEAN[:181], "angle_min": math.pi / 2, "angle_max": -math.pi / 2}


@pytest.mark.parametrize(
    ("fields", "field", "cure"),
    [
        ({"angle_increment": STEP / 2}, "angle_increment", {"angle_increment": STEP}),
        ({"angle_increment": STEP / 2}, "angle_max", {"angle_max": ANGLES[-1]}),
        (HALF_TURN, "angle_increment", {"angle_increment": -STEP}),
        ({"angle_min": -1.5, "angle_max": 1.5}, "angle_max", {"angle_max": 1.5}),
        ({"ranges": [1.0]}, "ranges", {"angle_increment": STEP}),
        ({"angle_min": NAN}, "angle_min", {"angle_min": -math.pi}),
        ({"range_min": 12.0, "range_max": 350.0}, "range_min", {"range_min": 0, "range_max": 3.5}),
        ({"ranges": 100 * CLEAN}, "ranges", {"range_scale": 0.01}),
        ({"ranges": [0.0] * 360, "range_max": 0.0}, "range_max", {"range_max": 3.5}),
        ({"ranges": [NAN] * 360}, "ranges", {"nan_is_no_return": True}),
        ({"ranges": [-1.0] * 360}, "ranges", {"no_return_values": [-1]}),
        ({"time_increment": 0.2, "scan_time": 0.0}, "time_increment", {"time_increment": 5e-4}),
        ({"time_increment": NAN}, "time_increment", {"time_increment": 0}),
    ],
)
def test_what_is_not_plain_is_refused_with_the_setting_that_cures_it(fields, field, cure):
    with pytest.raises(InputError, match=f"{field}.*set the sensor's .*{next(iter(cure))}"):
        read(fields)
    assert not np.isnan(read(fields, **cure)[0].scan.ranges).any()


def test_a_whole_scan_of_zeros_is_open_space_unless_a_setting_says_not():
    assert (read({"ranges": [0.0] * 360})[0].scan.ranges == INF).all()
    sweep, _ = read(coded(0.0) | {"range_min": 0.0}, no_return_values="")
    assert (np.isnan(sweep.scan.ranges) == np.isinf(CLEAN)).all()


def test_angles_that_disagree_a_little_widen_the_returns():
    sweep, _ = read({"angle_max": ANGLES[-1] - 4 * STEP})
    assert sweep.angle_error == pytest.approx(4 * STEP)


def test_a_sector_may_be_masked_across_the_seam():
    sweep, _ = read({}, masked_sectors=[3.0, -3.0])
    assert (np.isnan(sweep.scan.ranges) == (np.abs(ANGLES) > 3)).all()


@pytest.mark.parametrize("min_beams", [2, 3, 4])
@pytest.mark.parametrize("first", [100, 180, 359])
def test_only_what_is_narrower_than_min_beams_is_filtered(min_beams, first):
    for width in (min_beams - 1, min_beams):
        ranges, speck = CLEAN.copy(), (np.arange(360) - first) % 360 < width
        ranges[speck] = 0.5
        sweep, _ = read({"ranges": ranges}, min_beams=min_beams)
        assert (np.isnan(sweep.scan.ranges) == (speck & (width < min_beams))).all()


def unknown_beams(ranges, **changes):
    rig = Rig(**changes).odometry()
    rig.send("scan", scan(ranges, time_increment=0.0))
    return np.isnan(rig.inbox.covers["scan laser"].beams.scan.ranges)


@pytest.mark.parametrize("distance", [0.135, -INF])
def test_the_robots_own_posts_are_no_obstacle(distance):
    assert (unknown_beams(np.where(POSTS, distance, CLEAN)) == POSTS).all()


def test_a_return_at_the_edge_or_in_the_padding_is_an_obstacle():
    assert not unknown_beams(np.where(POSTS, 0.16, CLEAN)).any()
    padded = {"footprint": [0.1, 0.1, -0.1, 0.1, -0.1, -0.1, 0.1, -0.1], "footprint_padding": 0.2}
    assert not unknown_beams(np.where(POSTS, 0.15, CLEAN), **padded).any()


def test_a_wall_that_cuts_through_the_footprint_stays_whole():
    wall = np.where(np.cos(ANGLES) < -0.1, -0.13 / np.cos(ANGLES), INF)
    assert not unknown_beams(wall).any()


def test_a_covered_lidar_is_refused():
    rig = Rig().odometry()
    rig.send("scan", scan([0.13] * 360, time_increment=0.0))
    assert "covered lidar" in str(rig.fault)
