"""A set-point model's plan is kept too, on vehicles that have their own physics."""

import numpy as np
import pytest
from support.physical_loop import Loop
from support.planning import searches_of

from linrax_ros.safety import Mode, Obstacle, Reason
from linrax_ros.sim.tube_judge import outside_polytope

TWIST = (1.0, 0.3)


@pytest.fixture(params=["real_car", "real_base"])
def loop(request):
    cruising = Loop(request.getfixturevalue(request.param), TWIST)
    assert cruising.step(1.5)[-1].mode == Mode.NOMINAL
    return cruising


def just_after_a_search(loop, monkeypatch):
    searches = searches_of(loop.supervisor, monkeypatch)
    while not searches:
        loop.step(0)
    return searches


def test_a_steady_twist_passes_unchanged_on_one_search_in_each_replan_period(loop, monkeypatch):
    searches, decisions = searches_of(loop.supervisor, monkeypatch), loop.step(0.8)
    assert {(each.mode, each.reason) for each in decisions} == {(Mode.NOMINAL, Reason.CLEAR)}
    np.testing.assert_allclose([each.twist - TWIST for each in decisions], 0, atol=0.01)
    assert len(searches) == 10


def test_the_vehicle_stays_in_the_tube_of_a_kept_plan(loop):
    settings, first = loop.supervisor.settings, len(loop.states)
    late = round(settings.dead_time / settings.control_period)
    decisions = loop.step(0.4)
    for decision, truth in zip(decisions, loop.states[first + late :], strict=False):
        assert not outside_polytope(decision.plan, 1, truth)


@pytest.mark.parametrize("later", range(3))
@pytest.mark.parametrize("change", ["twist", "obstacle"])
def test_a_change_is_answered_by_the_very_next_search(loop, monkeypatch, later, change):
    searches = just_after_a_search(loop, monkeypatch)
    for _ in range(later):
        loop.step(0)
    if change == "twist":
        loop.twist = (0.5, 0.0)
    else:
        x, y, heading = loop.vehicle.state[:3]
        loop.obstacles = [Obstacle([(x + 0.5 * np.cos(heading), y + 0.5 * np.sin(heading))], 0.1)]
    loop.step(0)
    (answer,) = loop.step(0)
    assert len(searches) >= 2
    assert answer.twist[0] < TWIST[0]
    assert answer.certified == (change == "twist")


def test_no_plan_is_kept_among_moving_obstacles(loop, monkeypatch):
    x, y = loop.vehicle.state[:2]
    loop.obstacles = [Obstacle([(x, y + 2)], 0.1, velocity=(0.1, 0))]
    loop.step(0.1)
    searches = searches_of(loop.supervisor, monkeypatch)
    decisions = loop.step(0.2)
    assert all(each.certified for each in decisions)
    assert len(searches) == len(decisions)


@pytest.mark.parametrize(("early", "certified"), [(0.0, True), (5e-5, False)])
def test_a_short_guess_of_the_next_cycle_keeps_the_plan_but_an_early_cycle_does_not(
    loop, monkeypatch, early, certified
):
    searches, period = (
        just_after_a_search(loop, monkeypatch),
        loop.supervisor.settings.control_period,
    )
    loop.searches = False
    loop.step(0)
    loop.supervisor.plan_ahead(loop.now - period, loop.now - 5e-5)
    assert len(searches) == 1
    assert loop.supervisor.decide(loop.now - early).certified == certified
