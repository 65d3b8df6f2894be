"""A reading taken beside the odometry's stamp is placed where any admitted motion may put it."""

import dataclasses
import itertools
import math

import numpy as np
import pytest

from benchmarks.scenes import BASE, CAR
from linrax_ros.safety import Settings
from linrax_ros.safety.motion import Motion, prepare_placement
from linrax_ros.safety.pose import Pose

START = Pose(5, -3, 2)
SETPOINT_BASE = {
    "model": "differential_drive",
    "delay_min": (0.06, 0.06),
    "delay_max": (0.08, 0.08),
    "input_rate_limit": (0.8, 5.0),
    "grip": 5.0,
    "state_error": (0, 0, 0, 0.03, 0.05),
    "measurement_error": (0, 0, 0, 0.03, 0.05),
    "model_error": (0.002, 0.002, 0.002, 0.05, 0.1),
}


def car_twist(speed, inputs):
    car = CAR.vehicle
    slip = np.arctan(car.lr * np.tan(inputs[1]) / (car.lf + car.lr))
    return speed * np.exp(1j * slip), speed * np.sin(slip) / car.lr


def true_pose(settings, speed, inputs, heading_error, time, steps=50):
    place, heading, step = complex(*START[:2]), START.yaw + heading_error, time / steps
    for elapsed in step * (np.arange(steps) + 0.5):
        is_car = settings is CAR
        velocity, turn = car_twist(speed + inputs[0] * elapsed, inputs) if is_car else inputs
        place += step * velocity * np.exp(1j * (heading + turn * step / 2))
        heading += step * turn
    return place, heading


@pytest.mark.parametrize(("settings", "speed"), [(CAR, 3.0), (CAR, -1.0), (BASE, 0.0), (BASE, 0.8)])
@pytest.mark.parametrize(("stamp", "sweep"), [(0.012, 0), (-0.03, 0), (-0.01, 0.05)])
def test_a_step_to_any_input_stays_within_the_placement(settings, speed, stamp, sweep):
    placed = Motion(0.0, START, speed, 0.0, 0.3).placement(settings, stamp, sweep)
    lower = np.add(settings.input_lower, settings.disturbance_lower)
    upper = np.add(settings.input_upper, settings.disturbance_upper)
    *position_error, yaw_error = settings.measurement_error[:3]
    misses = []
    for *inputs, side, time in itertools.product(
        *zip(lower, upper, strict=True), (-1, 1), (stamp, stamp + sweep)
    ):
        place, heading = true_pose(settings, speed, inputs, side * yaw_error, time)
        misses.append((abs(place - complex(*placed.pose[:2])), abs(heading - placed.pose.yaw)))
    moved, turned = np.max(misses, axis=0)
    assert moved + math.hypot(*position_error) <= placed.position_error
    assert 0.7 * placed.yaw_error < turned <= placed.yaw_error


@pytest.mark.parametrize("name", ["twist_error", "max_acceleration", "max_turn_acceleration"])
def test_each_bound_is_a_live_setting(name, monkeypatch):
    prepare_placement(CAR)
    monkeypatch.delattr("jax.jit")
    motion, wider = Motion(0.0, START, 3.0), {name: 2 * getattr(CAR, name)}
    before, after = (
        motion.placement(each, 0.02) for each in (CAR, dataclasses.replace(CAR, **wider))
    )
    assert after.position_error > before.position_error


def test_a_set_point_models_twist_errs_but_never_steps():
    settings = Settings(
        **SETPOINT_BASE, twist_error=0.0, max_acceleration=0.0, max_turn_acceleration=0.0
    )
    placed = Motion(0.0, Pose(), 0.0, 0.0, 1.0).placement(settings, 0.1)
    assert placed.pose == pytest.approx((0, 0, 0.1))
    assert (placed.position_error, placed.yaw_error) == pytest.approx((0.003, 0.005))
