"""Each beam is placed by the pose at its own time, within errors that hold and are small."""

import math

import numpy as np
import pytest
from sensing.rig import ANGLES, SMALL_BASE, Rig, scan

from benchmarks.scenes import BASE
from linrax_ros.safety.motion import Motion
from linrax_ros.safety.pose import Placement, Pose
from linrax_ros.sensing import ScanSensor
from linrax_ros.sensing.track import Track, enclosing, mounted

SWEEP, ROOM = 0.2, 2.0  # seconds; the radius of a round room


def circling(time, speed, turn_rate):
    yaw = 3.0 + turn_rate * (time - 100)  # It passes pi during the sweep.
    return speed * np.sin(yaw), -speed * np.cos(yaw), yaw


def scan_of_room(end, speed, turn_rate, stamp, sign=1):
    times = end - SWEEP / 360 * np.arange(360)[::-sign]
    x, y, yaw = circling(times, speed, turn_rate)
    origins, directions = x + 1j * y, np.exp(1j * (yaw + ANGLES))
    along = (origins * directions.conj()).real
    ranges = np.sqrt(along**2 + ROOM**2 - np.abs(origins) ** 2) - along
    stamp = {"start": times.min(), "end": end}[stamp]
    return scan(ranges, stamp, time_increment=sign * SWEEP / 360), origins, yaw + ANGLES


def drive(rig, times, speed=0.22, turn_rate=1.0):
    for time in times:
        rig.odometry(time, circling(time, speed, turn_rate), speed, turn_rate)


def assert_beams_hold(rig, origins, angles):
    beams = rig.inbox.covers["scan laser"].beams
    assert (np.abs(beams.base.place_complex(beams.origins) - origins) < beams.position_errors).all()
    turns = np.angle(np.exp(1j * (beams.angles + beams.base.yaw - angles)))
    assert (np.abs(turns) < beams.yaw_errors).all()
    return beams


@pytest.mark.parametrize("twist", [(0.0, 0.0), (0.22, 1.0)])
@pytest.mark.parametrize(
    ("stamp", "sign", "setting"),
    [
        *(("start", 1, each) for each in ("auto", "start")),
        *(("end", sign, each) for each in ("auto", "end") for sign in (1, -1)),
        ("start", -1, "start"),
    ],
)
def test_a_slow_lidar_is_placed_within_a_centimetre(twist, stamp, sign, setting):
    rig = Rig()
    drive(rig, 100 + 0.05 * np.arange(7), *twist)
    rig.now += 0.02
    message, *truth = scan_of_room(100.31, *twist, stamp, sign)
    rig.send("scan", message, ScanSensor(stamp_at=setting))
    beams = assert_beams_hold(rig, *truth)
    assert beams.position_errors.max() < 0.008
    assert beams.yaw_errors.max() < 0.011


def test_a_late_scan_does_not_undo_what_an_early_one_showed():
    rig = Rig()
    drive(rig, 100 + 0.05 * np.arange(7))
    rig.send("scan", scan_of_room(100.3, 0.22, 1.0, "end")[0])
    drive(rig, 100.35 + 0.05 * np.arange(9))
    message, *truth = scan_of_room(100.5, 0.22, 1.0, "end")
    rig.send("scan", message)
    assert_beams_hold(rig, *truth)
    assert len(rig.log) == 1


@pytest.mark.parametrize("phase", [0.05, 0.1, 0.15])
def test_scans_wait_for_slow_odometry_and_never_go_stale(phase):
    rig, worst = Rig(odom_timeout=0.3), 0.0
    for tick in range(40):
        rig.now = now = 100 + 0.05 * tick
        if tick % 4 == 0:
            drive(rig, [now])
        if tick > 4 and tick % 4 == round(phase / 0.05):
            rig.send("scan", scan_of_room(now, 0.22, 1.0, "end")[0])
        rig.pipeline.deliver(rig.inbox, now)
        if tick >= 12:
            assert rig.fault is None
            worst = max(worst, rig.inbox.covers["scan laser"].beams.yaw_errors.max())
    assert worst < 0.06


def wild_path(settings, random, step=1e-3, count=600):
    """Return poses and twists under inputs that jump between their extremes."""
    signs = np.repeat(random.choice([-1, 1], (count, 2)), random.integers(20, 150), axis=0)[:count]
    if settings.takes_setpoints:
        rates = signs * (settings.max_acceleration, settings.max_turn_acceleration)
        twists = (0.2, 1.0) + step * np.cumsum(rates, axis=0)
    else:
        twists = np.where(signs > 0, settings.input_upper, settings.input_lower)
    means = (twists[1:] + twists[:-1]) / 2
    yaws = np.append(0, step * np.cumsum(means[:, 1]))
    places = np.append(0, step * np.cumsum(means[:, 0] * np.exp(0.5j * (yaws[1:] + yaws[:-1]))))
    return places, yaws, twists


@pytest.mark.parametrize("settings", [SMALL_BASE, BASE], ids=["set-point", "immediate"])
@pytest.mark.parametrize("interval", [20, 50, 200])
def test_any_admitted_motion_stays_within_the_knots(settings, interval):
    random, mount, closest = np.random.default_rng(interval), 0.4, 0.0
    for _ in range(15):
        (places, yaws, twists), track = wild_path(settings, random), Track()
        for i in range(0, 401, interval):
            noise = random.choice([-0.99, 0.99], 3) * settings.measurement_error[:3]
            x, y, yaw = np.add((places[i].real, places[i].imag, yaws[i]), noise)
            pose = Pose(x, y, math.remainder(yaw + 3, math.tau) - 3)
            track.add(Motion(i / 1000, pose, twists[i, 0], 0.0, twists[i, 1]))
        span = random.integers(0, 260) + np.arange(201)
        body = track.knots(settings, span[0] / 1000, span[-1] / 1000)
        knots = mounted(body, Placement(Pose(mount)))
        table = np.array([(*k.pose, k.position_error, k.yaw_error) for k in knots])
        at = np.linspace(0, len(knots) - 1, len(span))
        x, y, yaw = (np.interp(at, np.arange(len(knots)), row) for row in table.T[:3])
        errors = table[np.floor(at).astype(int), 3:]
        sensor = places[span] + mount * np.exp(1j * yaws[span])
        shares = np.column_stack([np.abs(x + 1j * y - sensor), np.abs(yaw - yaws[span])]) / errors
        closest, whole = max(closest, shares.max()), enclosing(knots)
        assert np.abs(sensor - complex(*whole.pose[:2])).max() <= whole.position_error
        assert np.abs(yaws[span] - whole.pose.yaw).max() <= whole.yaw_error
    assert 0.7 < closest <= 1
