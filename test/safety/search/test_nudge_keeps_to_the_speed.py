"""A nudge may slow a twist or a path, but not hurry or reverse it, and `pace` slows any nominal."""

import numpy as np
import pytest
from support.planning import plan_with

from linrax_ros.safety import Obstacle, Path, Trajectory, Twist
from linrax_ros.safety.planner import pose_problem


@pytest.fixture(params=["car", "base"])
def vehicle(request):
    return request.getfixturevalue(request.param)


def start_at(vehicle, speed):
    return np.array([0, 0, 0, speed], float)[: len(vehicle.settings.state_error)]


def speeds_of(plan):
    return plan.states[1:, 3] if plan.states.shape[1] > 3 else plan.inputs[:, 0]


def closing_in(vehicle, side, speed):
    """Return something from ahead (1) or behind (-1) that meets the vehicle within the horizon."""
    settings = vehicle.settings
    gap = settings.footprint_radius + 0.1 + 0.3 * 0.7 * settings.horizon
    return [Obstacle([(side * gap, 0.01)], 0.1, velocity=(speed - side * 0.3, 0))]


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    "nominal", [Twist(0.2, 0), Twist(-0.1, 0), Twist(0, 0), Path([(0, 0), (9, 0)])]
)
def test_a_nudge_stays_between_rest_and_the_speed_asked(vehicle, nominal, side):
    asked = getattr(nominal, "speed", 0.2)
    threat = closing_in(vehicle, side, asked)
    plan = plan_with(vehicle, start_at(vehicle, asked), nominal, threat, speed=0.2)[1]
    assert min(asked, 0) - 1e-9 <= speeds_of(plan).min()
    assert speeds_of(plan).max() <= max(asked, 0) + 1e-9
    assert asked or not plan.states.any()


@pytest.mark.parametrize("side", [1, -1])
def test_an_allowance_widens_that_range_on_both_sides(vehicle, side):
    threat = closing_in(vehicle, side, 0)
    plan = plan_with(vehicle, start_at(vehicle, 0), Twist(0, 0), threat, speed_allowance=0.25)[1]
    assert plan.certified
    assert 0.05 < (-side * speeds_of(plan)).max() <= 0.25 + 1e-9


@pytest.mark.parametrize("kind", ["twist", "path", "states", "inputs"])
def test_a_lower_pace_slows_every_kind_of_nominal(vehicle, kind):
    settings, planner = vehicle.settings, vehicle.planner
    speed, start = settings.speed, start_at(vehicle, settings.speed)
    inputs = [[0 if len(start) > 3 else speed, 0]] * 2
    nominal = {
        "twist": Twist(speed, 0),
        "path": Path([(0, 0), (50, 0)]),
        "states": Trajectory([0, 9], inputs, [start, start + 9 * speed * np.eye(len(start))[0]]),
        "inputs": Trajectory([0, 9], inputs),
    }[kind]
    for pace in (1.0, 0.5):
        problem = pose_problem(settings, start, nominal, ())._replace(pace=np.float64(pace))
        plan = planner.search(problem, planner.method.fresh_memory())[0]
        assert plan.certified
        assert plan.nudged == (pace < 1)
        assert speeds_of(plan)[settings.periods // 2] == pytest.approx(pace * speed, rel=0.05)
