"""The vehicles with their own physics, against figures worked out by hand."""

import dataclasses
import importlib.util
import math
import sys

import numpy as np
import pytest

from linrax_ros import InputError
from linrax_ros.sim.physics import PRESETS, PhysicalVehicle

MUJOCO = pytest.mark.skipif(
    not importlib.util.find_spec("mujoco"), reason="the extra 'sim' (MuJoCo) is not installed"
)
BASES = [pytest.param(name, marks=MUJOCO) for name in ("jackal", "turtlebot4")]


def vehicle(preset, pose=(0, 0, 0), **changes):
    numbers = {"jitter": 0, "command_timeout": 100} | changes
    physics = dataclasses.replace(PRESETS[preset], **numbers)
    return PhysicalVehicle(physics, np.array(pose, float), np.random.default_rng(0))


def hold(driven, speed, turn, seconds):
    driven.command(driven.time, speed, turn)
    driven.advance(driven.time + seconds)
    return driven.state


def test_the_cars_speed_loop_drives_and_brakes_by_its_two_gains():
    car = vehicle("f1tenth")
    assert hold(car, 1, 0, 0.22)[3] == pytest.approx(1 - math.exp(-4.755 * 0.2), rel=1e-4)
    hold(car, 1, 0, 3)
    assert hold(car, 0.6, 0, 0.07)[3] == pytest.approx(0.6 + 0.4 * math.exp(-19.02 * 0.05), 1e-3)


@pytest.mark.parametrize("limit", [9.51, 3.0])
def test_the_cars_brakes_saturate(limit):
    car = vehicle("f1tenth", brake_limit=limit)
    hold(car, 5, 0, 4)
    assert hold(car, 0, 0, 0.32)[3] == pytest.approx(5 - 0.3 * limit, rel=1e-4)


def test_the_car_understeers_as_linear_theory_says_until_its_tyres_saturate():
    gradient = (1 / 4.718 - 1 / 5.4562) / (1.0489 * 9.81)
    *_, speed, turn_rate = hold(vehicle("f1tenth"), 5, 0.01, 4)
    assert turn_rate == pytest.approx(0.01 * speed / (0.3302 + gradient * speed**2), rel=0.01)
    *_, speed, turn_rate = hold(vehicle("f1tenth"), 7, 0.4, 6)
    assert 7 < speed * turn_rate < 1.0489 * 9.81


def test_hard_braking_in_a_fast_bend_spins_the_car_only_through_load_transfer():
    def peak_turn_rate(height):
        car = vehicle("f1tenth", height=height)
        steady = hold(car, 7, 0.05, 4)[4]
        car.command(car.time, 0, 0.05)
        return max(each.state[4] for each in car.advance(car.time + 1)) / steady

    assert peak_turn_rate(0.074) > 2
    assert peak_turn_rate(0.0) < 1.1


@pytest.mark.parametrize("preset", BASES)
def test_a_base_keeps_to_its_firmwares_ramps_and_limits(preset):
    base, physics = vehicle(preset), PRESETS[preset]
    base.command(0, 10, 0)
    times, states, _ = map(np.array, zip(*base.advance(1.5), strict=True))
    assert np.max(np.diff(states[:, 3]) / np.diff(times)) == pytest.approx(physics.speed_ramp, 0.05)
    assert states[-1, 3] == pytest.approx(physics.top_speed, rel=0.01)
    state = hold(base, 0, 10, 3)
    assert state[3:] == pytest.approx([0, physics.top_turn_rate], abs=0.02)
    assert state[2] > 1.5 * math.pi


@pytest.mark.parametrize("preset", ["f1tenth", *BASES])
def test_it_drives_alike_anywhere_and_stops_when_commands_do(preset):
    here = hold(vehicle(preset, command_timeout=0.5), 0.3, 0.2, 2)
    there = hold(vehicle(preset, (5e5, 5.4e6, math.pi / 2), command_timeout=0.5), 0.3, 0.2, 2)
    assert there[:2] - (5e5, 5.4e6) == pytest.approx([-here[1], here[0]], abs=1e-8)
    assert 0.08 < here[0] < 0.16
    assert here[3:] == pytest.approx([0, 0], abs=1e-3)


def test_a_command_acts_after_its_delay_or_on_arrival_and_never_overtakes():
    car = vehicle("f1tenth", jitter=0.005)
    delays = [car.command(stamp, 0, 0) - stamp for stamp in 0.01 * np.arange(50)]
    assert 0.02 <= min(delays) < 0.021 < 0.024 < max(delays) <= 0.025
    assert car.command(0.5, 1, 0, arrival=0.6123) == car.command(0.51, 1, 0) == 0.6123
    passed = car.advance(0.7)
    assert max(each.time for each in passed if each.state[3] == 0) == pytest.approx(0.6123)


def test_odometry_fills_its_noise_bounds_and_wraps_the_heading():
    car = vehicle("f1tenth", (0, 0, 4))
    errors = np.array([car.measure() for _ in range(200)]) - (0, 0, 4 - math.tau, 0, 0)
    shares = np.abs(errors).max(axis=0) / PRESETS["f1tenth"].odom_noise
    assert np.all((shares > 0.9) & (shares <= 1))


def test_without_mujoco_a_base_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "mujoco", None)
    with pytest.raises(InputError, match=r"linrax_ros\[sim\]"):
        vehicle("jackal")
