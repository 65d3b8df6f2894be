"""The logs of physical robots in ../shared."""

import numpy as np
import pytest
from support.drives import read, setup

from linrax_ros.recordings.calibration.procedure import calibrate


def test_a_neatos_delay_and_top_wheel_speed_are_found(shared):
    drive = read(shared / "recordings" / "neato" / "person_follower")
    result = calibrate(drive, setup().settings)
    settings = result.settings
    assert 0.25 < settings.delay_min[0] < settings.delay_max[0] < 0.55
    assert settings.input_upper[0] + 0.124 * settings.input_upper[1] <= 0.31
    assert settings.odom_timeout > np.diff(drive.odometry.times).max()
    assert any("reversing" in each for each in result.shown.gaps)


def test_a_real_cars_turn_rate_comes_from_its_gyro(shared):
    drive = read(shared / "recordings" / "f1tenth", "f1tenth", reference="pfPoseData")
    turned = [
        np.abs(np.diff(each.states[::10, 2])).sum() for each in (drive.odometry, drive.reference)
    ]
    assert turned[0] == pytest.approx(turned[1], rel=0.1)
    assert any(
        each.describe(drive.start).startswith("56.4 s to 58.2 s: dropout") for each in drive.events
    )
