"""What a certified plan promises, held against an independent simulation."""

import dataclasses

import numpy as np
import pytest
from support.planning import plan_with
from support.truth import least_gap, rates, run_plan

from benchmarks.scenes import random_scene
from linrax_ros.safety import Obstacle, Twist


def assert_kept(settings, start, plan, obstacles, seed=0):
    states, commands = run_plan(settings, start, plan, np.random.default_rng(seed))
    lifted = plan.directions[1:] @ states[:, -1]
    assert np.all(plan.lower[1:, :, None] <= lifted)
    assert np.all(lifted <= plan.upper[1:, :, None])
    assert least_gap(settings, states, obstacles) >= min(plan.clearance, 1.0) - 1e-9 > 0
    assert np.all(commands.min(axis=(0, 2)) >= settings.input_lower)
    assert np.all(commands.max(axis=(0, 2)) <= settings.input_upper)
    if settings.end_at_rest:
        assert np.hypot(*rates(settings, states[-1, -1], commands[-1])[:2]).max() < 0.1


@pytest.mark.parametrize("vehicle", ["car", "base"])
def test_random_certified_plans_keep_every_promise(vehicle, request):
    supervisor, nudged = request.getfixturevalue(vehicle), 0
    for seed in range(24):
        scenario, random = (
            random_scene(supervisor.settings, seed).scenario,
            np.random.default_rng(seed),
        )
        before, place = scenario.nominal.points[20:22]
        start = [*place, np.arctan2(*(place - before)[::-1]), scenario.settings.speed]
        start = start[: len(scenario.start)]
        low = np.array(scenario.settings.disturbance_lower)
        changes = {
            "speed": scenario.settings.speed,
            "end_at_rest": bool(seed % 2),
            "disturbance_lower": low * random.uniform(-0.5, 1.5, 2),
            "measurement_error": np.multiply(scenario.settings.state_error, random.uniform(0, 1.2)),
        }
        obstacles = scenario.obstacles
        settings, plan = plan_with(supervisor, start, scenario.nominal, obstacles, **changes)
        if plan.certified:
            assert_kept(settings, start, plan, obstacles, seed)
            nudged += bool(plan.nudged)
    assert nudged >= 10


def test_a_heading_may_cross_pi_at_utm_coordinates(car):
    origin = np.array([687_000.0, 9_900_000.0])
    post = Obstacle([origin + np.array([-2.3, -0.5])], 0.2)
    start = [*origin, 3.0, 2.5]
    settings, plan = plan_with(car, start, Twist(2.5, 0.8), [post])
    assert plan.certified
    assert plan.nudged
    assert plan.states[:, 2].min() < np.pi < plan.states[:, 2].max()
    assert_kept(settings, start, plan, [post])


def test_a_thin_wall_between_two_samples_is_seen(car):
    exact = dict.fromkeys(("state_error", "measurement_error"), (0, 0, 0, 0))
    wall = Obstacle([(0.24, -50), (0.24, 50)])
    _, plan = plan_with(car, [0, 0, 0, 8], Twist(8, 0), [wall], footprint_radius=0, **exact)
    assert not plan.certified


def test_an_obstacle_is_met_where_it_will_be(car):
    crossing = Obstacle([(2.0, -2.0)], 0.2, velocity=(0, 2.0), velocity_error=0.2)
    settings, plan = plan_with(car, [0, 0, 0, 2], Twist(2, 0), [crossing])
    assert plan.certified
    assert plan.nudged
    assert_kept(settings, [0, 0, 0, 2], plan, [crossing])
    standing = dataclasses.replace(crossing, velocity=(0, 0))
    assert not plan_with(car, [0, 0, 0, 2], Twist(2, 0), [standing])[1].nudged


def test_a_bay_of_a_polygon_is_free_but_its_inside_is_not(base):
    bay = Obstacle([(-1, 1), (3, 1), (3, -1), (-1, -1), (-1, -9), (19, -9), (19, 9), (-1, 9)])
    plan = plan_with(base, [0, 0, 0], Twist(0.5, 0), [bay])[1]
    assert plan.certified
    assert not plan.nudged
    assert not plan_with(base, [11, 0, 0], Twist(0.1, 0), [bay])[1].certified


def test_obstacles_past_the_capacity_still_count(base):
    behind = [Obstacle([(-0.9, y)]) for y in np.linspace(-0.1, 0.1, 600)]
    obstacles = [*behind, Obstacle([(1.0, -5), (1.0, 5)])]
    settings, plan = plan_with(base, [0, 0, 0], Twist(0.6, 0), obstacles)
    assert plan.certified
    assert plan.states[:, 0].max() < 0.8
    assert_kept(settings, [0, 0, 0], plan, obstacles[-1:])


@pytest.mark.parametrize("changes", [{"state_error": (0, 0, 3, 50)}, {"rest_speed": 1e-6}])
def test_what_cannot_be_proved_is_not_certified(car, changes):
    assert not plan_with(car, [0, 0, 0, 2], Twist(2, 0), **changes)[1].certified


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e200])
def test_a_start_that_is_not_a_number_is_not_certified(car, bad):
    assert not plan_with(car, [0, 0, 0, bad], Twist(2, 0))[1].certified
