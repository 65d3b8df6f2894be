"""A path is followed in order, in the direction and at the speeds that it gives."""

import dataclasses

import numpy as np
import pytest

from benchmarks.scenes import BASE, CAR
from linrax_ros.safety import Path, Settings, Twist
from linrax_ros.sim import Scenario, simulate
from linrax_ros.sim.physics import PRESETS

ARC = np.linspace(0, np.pi / 2, 40)
# A quarter turn forwards, and one in reverse.
CUSP = 1.2 * np.r_[np.c_[np.sin(ARC), 1 - np.cos(ARC)], np.c_[2 - np.cos(ARC), 1 - np.sin(ARC)][1:]]
OUT_AND_BACK = [(0, 0), (1.5, 0), (0.3, 0)]


def first_speed(path, settings, state):
    state = np.r_[state, np.zeros(len(settings.state_error) - 3)]
    return path.reference(settings, 0, state).twists[0, 0]


@pytest.mark.parametrize(
    ("settings", "headings", "speeds", "returns"),
    [
        (BASE, None, None, 1),
        (CAR, None, None, -1),
        (BASE, [0, 0, 0], None, -1),
        (BASE, [0, np.pi, np.pi], None, 1),
        (BASE, [1.5, 1.5, 1.5], None, 1),
        (BASE, None, [0.5, 0, -0.5], -1),
    ],
)
def test_the_way_back_is_driven_as_the_poses_say(settings, headings, speeds, returns):
    path = Path(OUT_AND_BACK, 0, headings, speeds)
    signs = [np.sign(first_speed(path, settings, (x, 0, 0))) for x in np.linspace(0, 1.45, 30)]
    assert signs[:-1] == [1] * 29
    assert signs[-1] == returns


def test_unset_headings_never_reverse_a_path():
    assert first_speed(Path([(0, 0), (-1, 0), (-2, 0)], 0, [0, 0, 1]), BASE, (0, 0, 0)) > 0
    assert first_speed(Path([(0, 0), (0, -1), (0, -2)], 0, [1.57] * 3), BASE, (0, 0, 1.57)) < 0


def test_its_own_speeds_hold_below_the_setting():
    path = Path([(0, 0), (5, 0), (10, 0), (30, 0)], speeds=[0, 1, 9, 9])
    found = [first_speed(path, CAR, (x, 0, 0)) for x in (0, 5, 10)]
    assert found == pytest.approx([0.1, 1, CAR.speed], abs=0.01)


def test_a_small_loop_is_not_skipped():
    angles = np.linspace(0, 2 * np.pi, 60)
    points = np.r_[[(-1, 0)], 0.25 * np.c_[np.sin(angles), 1 - np.cos(angles)], [(1, 0)]]
    path = Path(points)
    way = np.r_[np.c_[np.linspace(-1, 0, 30), np.zeros(30)], points[1:-1]]
    places = [path.locate(np.array([x, y - 0.01, 0])) for x, y in way]
    assert np.abs(np.diff(places)).max() < 0.1
    assert places[-1] == pytest.approx(path.length - 1, abs=0.05)


def test_the_same_path_sent_again_goes_on_from_where_it_was():
    first, again = Path(OUT_AND_BACK), Path(OUT_AND_BACK)
    for x in (*np.linspace(0, 1.5, 20), 1.3, 1.0):
        first.locate(np.array([x, 0, 0]))
    again.resume(first)
    assert again.locate(np.array([0.9, 0, 0])) == pytest.approx(2.1)


@pytest.mark.parametrize(
    ("vehicle", "physics", "points", "tip"),
    [
        ("car", None, CUSP, CUSP[39]),
        ("real_car", "f1tenth", CUSP, CUSP[39]),
        ("base", None, OUT_AND_BACK, (1.5, 0)),
        ("real_base", "jackal", OUT_AND_BACK, (1.5, 0)),
    ],
)
def test_a_cusp_is_driven_to_and_then_the_goal(vehicle, physics, points, tip, request):
    if physics == "jackal":
        pytest.importorskip("mujoco")
    supervisor = request.getfixturevalue(vehicle)
    settings, path = dataclasses.replace(supervisor.settings, speed=0.8), Path(points)
    start = np.zeros(len(settings.state_error))
    scenario = Scenario(settings, start, path, (), None, 12, 0, PRESETS.get(physics))
    places = np.array(simulate(scenario, 0, supervisor, until=path.length - 0.15).states)[:, :2]
    assert np.hypot(*(places - tip).T).min() < 0.2
    assert np.hypot(*(places[-1] - points[-1])) < 0.3


@pytest.mark.parametrize("end", [0.5, -0.5, 0])
def test_a_bicycle_stands_at_the_end_of_its_path_and_on_a_zero_twist(car, end):
    nominal = Path([(0, 0), (end, 0)], speeds=[end, end]) if end else Twist(0, 0)
    run = simulate(Scenario(car.settings, np.zeros(4), nominal, duration=5), 0, car)
    assert run.states[-1][0] == pytest.approx(end, abs=0.2)
    assert run.states[-1][0] == pytest.approx(run.states[-100][0], abs=0.01)


@pytest.mark.parametrize(
    ("settings", "nominal", "text"),
    [
        (BASE, Twist(0.1, 0, side_speed=0.2), "linear.y"),
        (BASE, Twist(2, 0), "speed: 2 is beyond"),
        (CAR, Twist(0, 1), "cannot turn on the spot"),
        (
            dataclasses.replace(BASE, input_lower=(0, -1)),
            Path([(0, 0), (-1, 0)], speeds=[-1, -1]),
            "reverse",
        ),
    ],
)
def test_what_a_vehicle_cannot_do_is_named(settings, nominal, text):
    assert text in nominal.unmet(settings)
    assert Twist(0.2, 0.1).unmet(settings) == Twist(9, 0).unmet(Settings()) == ""
