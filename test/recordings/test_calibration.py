"""Calibration finds a simulated vehicle's numbers, and claims no more than its log showed."""

import dataclasses

import numpy as np
import pytest
from scipy.optimize import linprog
from support.drives import BASE, HEADER, read, setup, write_csv

from benchmarks.bags import obey, wander, write_bag
from linrax_ros import InputError
from linrax_ros.recordings.calibration import covering
from linrax_ros.recordings.calibration.parameter_file import ParameterFile
from linrax_ros.recordings.calibration.procedure import calibrate
from linrax_ros.sim import read_settings
from linrax_ros.sim.parameter_file import read_setup
from linrax_ros.sim.physics.presets import PRESETS

LATE = dataclasses.replace(PRESETS["turtlebot4"], delay=0.2, motor_lag=0.1, speed_ramp=0.5)


@pytest.fixture(scope="module")
def late_drive():
    pytest.importorskip("mujoco")
    return wander(LATE, [0.25, 1.5], 60)


@pytest.fixture(scope="module")
def result(late_drive, tmp_path_factory):
    """The base has no lag at all. The robot is held back at 20 s, and its odometry is 5% short."""
    commands, felt = late_drive.commands.copy(), late_drive.commands.copy()
    commands[400:430, 1:], felt[400:430, 1:] = (0.25, 0, 0), 0
    odometry = obey(LATE, felt).odometry
    truth = odometry * [1, 1.05, 1.05, 1, 1, 1]
    folder = tmp_path_factory.mktemp("log")
    write_csv(folder / "robot.csv", late_drive._make([commands, odometry]))
    np.savetxt(folder / "mocap.csv", truth[:, :4], delimiter=",", header="t,x,y,yaw", comments="")
    return calibrate(read(folder, "turtlebot", reference="mocap"), setup("turtlebot").settings)


def test_the_delay_the_lag_and_the_ramp_are_found(result):
    settings = result.settings
    assert settings.model == "differential_drive"
    assert settings.delay_min[0] <= 0.205
    assert 0.215 <= settings.delay_max[0] < 0.3
    assert settings.model_parameters["speed_lag"] == pytest.approx(0.1, abs=0.025)
    assert settings.slew_rate[0] == pytest.approx(0.5, rel=0.1)


def test_the_file_allows_no_more_than_the_log_showed(result, late_drive):
    settings, (speeds, turn_rates) = result.settings, late_drive.odometry[:, 4:].T
    assert 0.2 < settings.input_upper[0] <= speeds.max()
    assert speeds.min() <= settings.input_lower[0] < 0
    assert max(settings.braking_limit, settings.input_rate_limit[0]) <= 0.5
    assert settings.cornering <= np.abs(speeds * turn_rates).max()


def test_the_tubes_hold_every_window_with_the_margin_to_spare(result):
    predictor = result.predictor
    ratios = [
        predictor.predict(track, spans).ratios(result.bounds.values).max()
        for track, spans in predictor.every_span()
    ]
    assert 0.7 < max(ratios) < 0.99
    assert result.bounds.held_out.windows > 100


def test_a_blocked_robot_is_reported_and_not_fitted(result):
    (event,) = result.events
    assert "bump or stall" in event.text
    assert 19.5 < event.start < event.end < 22.5
    assert result.settings.measurement_error[3] < 0.03


def test_a_reference_reveals_the_drift(result):
    assert 0.05 <= result.settings.position_drift < 0.1


@pytest.mark.own_program
def test_a_car_with_weak_brakes_gets_its_own_numbers(tmp_path):
    car = dataclasses.replace(PRESETS["f1tenth"], brake_gain=2.0, odom_rate=50)
    path = write_csv(
        tmp_path / "car.csv",
        wander(car, [2.5, 0.25], 30),
        HEADER.replace("cmd_turn_rate", "cmd_steering"),
    )
    settings = calibrate(read(path, "f1tenth_gym"), setup("f1tenth_gym").settings).settings
    numbers = settings.model_parameters
    assert numbers["braking_lag"] == pytest.approx(0.5, rel=0.2)
    assert numbers["lf"] + numbers["lr"] == pytest.approx(0.33, rel=0.05)
    assert settings.delay_min[1] < 0.04
    assert settings.braking_limit < 2.0 * 2.5 * 1.5


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda c, o: (c[:160], o[:160]), "too short or too tame: the vehicle moves for"),
        (
            lambda c, o: (c + np.array([3, 0, 0, 0]), o),
            "clock offset: .* comes before its commands by 2.[67]",
        ),
        (lambda c, o: (c * [1, 1, -1, 1], o), "turning has the opposite sign"),
        (lambda c, o: (c[:0], o), "holds no commands"),
    ],
)
def test_a_log_that_cannot_be_fitted_says_why(tmp_path, late_drive, change, cause):
    drive = read(write_bag(tmp_path / "bag", late_drive._make(change(*late_drive))))
    with pytest.raises(InputError, match=cause):
        calibrate(drive, setup().settings)


@pytest.mark.parametrize("most_kept", [10**6, 2000])
def test_the_covering_holds_every_row_and_is_as_cheap_as_highs_finds(monkeypatch, most_kept):
    monkeypatch.setattr(covering, "_MOST_KEPT", most_kept)
    random = np.random.default_rng(0)
    rows, needs, cost = random.random((9000, 12)) ** 3, random.random(9000), random.random(12) + 0.1
    cover = covering.Covering(cost)
    for part in np.split(np.arange(9000), 6):
        cover.add(rows[part], needs[part])
    x, best = cover.solve(), linprog(cost, -rows, -needs).fun
    assert np.all(rows @ x >= needs - 1e-6)
    assert cost @ x == pytest.approx(best, rel=1e-5 if most_kept > 9000 else 0.1)


def test_writing_keeps_all_else_that_the_base_holds(tmp_path):
    more = (
        "    Model_Parameters.turn_lag: 0.5\n    sensors: [rear]\n    rear: {kind: scan}  # mine\n"
    )
    text = BASE.read_text() + more + "amcl:\n  ros__parameters:\n    grip: 1\n"
    (tmp_path / "base.yaml").write_text(text, encoding="utf-16")
    changes = {
        "model_parameters": {"speed_lag": 0.2, "turn_lag": 0.3},
        "grip": 2.0,
        "rest_distance": 1e-5,
    }
    expected = read_settings(tmp_path / "base.yaml", **changes)
    ParameterFile(tmp_path / "base.yaml").write(tmp_path / "new.yaml", changes, expected, "Fitted.")
    written = (tmp_path / "new.yaml").read_text()
    assert read_setup(tmp_path / "new.yaml") == read_setup(tmp_path / "base.yaml")._replace(
        settings=expected
    )
    assert all(
        part in written for part in ("# Fitted.", "# mine", "grip: 1\n", "distance: 0.00001")
    )
