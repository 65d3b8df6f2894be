"""What a set-point model's plan promises, held against an independent simulation."""

import dataclasses

import numpy as np
import pytest
import shapely
from support.setpoint_truth import run_plan

from linrax_ros import InputError
from linrax_ros.safety import Obstacle, ObstacleList, Path, Settings, Trajectory, Twist

POST = Obstacle([(2.5, 0.1)], 0.2)
WALL = Obstacle([(2.0, -9), (2.0, 9)])
CASES = {
    "straight at speed": ("real_car", 5.0, 0.0, Twist(5, 0), ()),
    "into a bend": ("real_car", 3.0, 0.0, Twist(3, 1.2), ()),
    "round a post": ("real_car", 2.0, 0.0, Path([(0, 0), (20, 0)]), (POST,)),
    "backwards": ("real_car", -0.5, 0.3, Twist(-0.8, 0.5), ()),
    "up to a wall": ("real_base", 1.8, 0.0, Twist(2, 0), (WALL,)),
    "through a reversal of turn": ("real_base", 1.0, 1.5, Twist(1.2, -1.5), ()),
    "by timed inputs": ("real_base", 0.5, 0.0, Trajectory([0, 1], [[1, 0.5], [1.5, -1]]), (POST,)),
}


@pytest.mark.parametrize("case", CASES)
def test_runs_at_the_edge_of_every_bound_keep_each_promise(case, request):
    vehicle, speed, turn_rate, nominal, obstacles = CASES[case]
    supervisor = request.getfixturevalue(vehicle)
    settings, start = supervisor.settings, supervisor.model.state_from(0, 0, 0, speed, turn_rate)
    plan = supervisor.planner.plan(start, nominal, [ObstacleList(obstacles)])
    assert plan.certified
    assert abs(plan.states[-1, 0]) > 0.5
    before = supervisor.model.inputs_for(settings, start, start[3:5])
    states, commands = run_plan(settings, start, before, plan, np.random.default_rng(0))

    count = len(states)
    lifted = plan.directions[:count] @ states
    assert np.all(plan.lower[:count, :, None] <= lifted)
    assert np.all(lifted <= plan.upper[:count, :, None])
    assert np.ptp(lifted[-1, 2]) > 0.05 * (plan.upper - plan.lower)[count - 1, 2]
    points = shapely.points(states[:, 0], states[:, 1])
    for each in obstacles:
        gap = shapely.distance(points, each.shape).min() - each.radius - settings.footprint_radius
        assert gap >= plan.clearance > 0

    assert np.all(commands.min(axis=(0, 2)) >= settings.input_lower)
    assert np.all(commands.max(axis=(0, 2)) <= settings.input_upper)
    rates = np.diff(commands, axis=0) / settings.control_period
    assert np.all(np.abs(rates).max(axis=(0, 2)) <= np.add(settings.input_rate_limit, 1e-9))
    braking = settings.limits.actuation.braking_limit
    assert np.all(np.sign(speed) * rates[:, 0] >= -braking - 1e-9)
    assert np.abs(states[:, 3] * states[:, 4]).max() <= settings.grip
    assert np.abs(states[-1, 3]).max() < settings.rest_speed
    assert not plan.inputs[count:, 0].any()


@pytest.mark.parametrize(
    ("speed", "turn_rate", "obstacles", "test"),
    [
        (4.0, 0.0, [WALL], "clear"),
        (4.0, 2.6, [], "within_grip"),
        (8.0, 0.0, [], "at_rest"),
    ],
)
def test_what_the_car_cannot_do_is_not_certified(real_car, speed, turn_rate, obstacles, test):
    start = real_car.model.state_from(0, 0, 0, speed, turn_rate)
    plan = real_car.planner.plan(start, Twist(speed, turn_rate), [ObstacleList(obstacles)])
    assert not plan.certified
    assert not getattr(plan.verdict, test)


def test_a_wall_is_seen_behind_many_nearer_obstacles(real_base):
    behind = [Obstacle([(-0.9, y)]) for y in np.linspace(-0.1, 0.1, 300)]
    covers = [ObstacleList([WALL, *behind])]
    plan = real_base.planner.plan([0, 0, 0, 1.5, 0], Twist(1.5, 0), covers)
    assert plan.certified
    assert plan.upper[:, 0].max() < 2 - real_base.settings.footprint_radius


@pytest.mark.parametrize(
    ("changes", "blamed"),
    [
        ({"model_error": (0, 0, 0, 3.0, 0)}, "model_error 5 times smaller"),
        ({"rest_speed": 0.006}, "rest_speed 2 times larger"),
        ({"disturbance_upper": (0.5, 0)}, "disturbance_upper 20 times smaller"),
    ],
)
def test_bounds_that_certify_no_motion_are_blamed_by_name(real_base, changes, blamed):
    assert real_base.why_motionless() == ""
    real_base.reconfigure(dataclasses.replace(real_base.settings, **changes))
    assert blamed in real_base.why_motionless()


def test_a_released_models_bounds_are_blamed_too(car):
    assert car.why_motionless() == ""
    wide = {"disturbance_lower": (-6, -0.01), "disturbance_upper": (6, 0.01)}
    car.reconfigure(dataclasses.replace(car.settings, **wide))
    assert "disturbance_lower and disturbance_upper" in car.why_motionless()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"delay_max": ()}, "delay_max: model 'differential_drive' needs this"),
        ({"delay_min": (0.1, 0.1)}, "delay_min: exceeds delay_max for speed"),
        ({"model_error": (0.1, 0.1)}, "model_error: .* needs 5 numbers"),
        ({"braking_limit": 9}, "braking_limit: exceeds slew_rate"),
        ({"input_rate_limit": (1, 60)}, "input_rate_limit: exceeds slew_rate for turn_rate"),
        ({"input_lower": (0.1, -1)}, "must allow 0"),
        ({"method": "embedding"}, "method: 'embedding' cannot drive"),
        ({"model_parameters": {"speed_lag": 0}}, "speed_lag must be above 0"),
    ],
)
def test_settings_that_do_not_fit_are_refused_by_name(real_base, changes, message):
    with pytest.raises(InputError, match=message):
        dataclasses.replace(real_base.settings, **changes)


def test_a_delay_is_refused_for_a_model_that_would_ignore_it():
    with pytest.raises(InputError, match="delay_max: model 'bicycle' takes up its inputs at once"):
        Settings(delay_max=(0.1, 0.1))


def test_a_live_change_cannot_outgrow_the_compiled_delay(real_base):
    with pytest.raises(InputError, match="timing_tolerance"):
        real_base.reconfigure(dataclasses.replace(real_base.settings, timing_tolerance=1))
