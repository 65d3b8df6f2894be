"""The supervisor from one cycle to the next, with an exact vehicle and a clock of our own."""

import dataclasses

import numpy as np
import pytest
from support.exact_loop import Loop
from support.truth import runge_kutta

from linrax_ros import InputError
from linrax_ros.safety import Mode, Obstacle, Reason


@pytest.fixture
def cruise(car):
    loop = Loop(car, [0, 0, 0, 3], (3, 0))
    assert loop.step(5)[-1].mode == Mode.NOMINAL
    return loop


def test_without_new_plans_the_last_one_is_followed_to_its_stop(cruise):
    cruise.searches = False
    first, *rest = cruise.step(90)
    assert {(each.mode, each.reason) for each in rest} == {(Mode.FALLBACK, Reason.SEARCH_OVERRAN)}
    assert [each.sample for each in rest[:3]] == [1, 2, 3]
    assert rest[-1].stop
    np.testing.assert_allclose(cruise.state, first.plan.states[-1], atol=0.01)
    cruise.searches = True
    assert cruise.step(3)[-1].mode == Mode.NOMINAL


def test_the_last_plan_is_dropped_when_a_new_obstacle_blocks_it(cruise):
    cruise.searches = False
    assert cruise.step(2)[-1].mode == Mode.FALLBACK
    cruise.obstacles = [Obstacle([(2.5, 0)], 0.1)]
    (decision,) = cruise.step()
    assert (decision.mode, decision.certified, decision.stop) == (Mode.UNCERTIFIED, False, True)
    assert decision.inputs[0] == cruise.supervisor.settings.input_lower[0]
    np.testing.assert_array_equal(decision.twist, [0, 0])


def test_when_no_plan_is_found_a_stop_is_still_certified(cruise, monkeypatch):
    planner, search = cruise.supervisor.planner, cruise.supervisor.planner.search

    def only_stops(problem, memory):
        plan, memory = search(problem, memory)
        return plan._replace(certified=plan.certified & problem.stop_now), memory

    monkeypatch.setattr(planner, "search", only_stops)
    cruise.step(2)
    cruise.obstacles = [Obstacle([(2.5, 0)], 0.1)]
    decisions = cruise.step(40)
    assert {(each.mode, each.reason) for each in decisions[1:]} == {
        (Mode.FALLBACK, Reason.NO_SAFE_PLAN)
    }
    assert abs(cruise.state[3]) < 0.05


def test_the_last_plan_is_dropped_when_the_limits_change(cruise):
    cruise.searches = False
    cruise.step(2)
    supervisor = cruise.supervisor
    supervisor.reconfigure(dataclasses.replace(supervisor.settings, footprint_radius=0.5))
    assert cruise.step()[0].mode == Mode.UNCERTIFIED


def test_a_setting_that_shapes_the_program_cannot_change(car):
    with pytest.raises(InputError, match="horizon: cannot change"):
        car.reconfigure(dataclasses.replace(car.settings, horizon=2.0))
    assert car.settings.horizon == 1.5


def test_a_plan_starts_where_the_commands_already_sent_lead(car):
    loop = Loop(car, [0, 0, 0, 1], (3, 1))
    loop.step(4)
    state = loop.state
    (decision,) = loop.step()
    np.testing.assert_allclose(decision.plan.states[0], state, atol=1e-3)
    np.testing.assert_array_equal(decision.plan.gains[0], 0)
    start_width = (decision.plan.upper - decision.plan.lower)[0, :4] / 2
    assert np.all(start_width > car.settings.state_error)


def test_older_odometry_widens_the_start(cruise):
    supervisor, widths = cruise.supervisor, []
    for _ in range(8):
        decision = supervisor.decide(cruise.now)
        supervisor.plan_ahead(cruise.now, cruise.now + 0.02)
        widths.append(decision.plan.octagon[0, 2])
        cruise.now += 0.02
    assert np.all(np.diff(widths) > 0)
    assert supervisor.decide(cruise.now + 0.1).reason == Reason.ODOM_SILENT


def test_after_a_lapse_in_commands_it_starts_afresh(cruise):
    cruise.now += 0.5
    cruise.state[0] += 1.5
    first, *_, last = cruise.step(3)
    assert (first.mode, last.mode) == (Mode.UNCERTIFIED, Mode.NOMINAL)


def test_a_jump_out_of_the_tube_is_reported(cruise):
    cruise.state[1] += 0.3
    assert Reason.TUBE_ESCAPE in [each.reason for each in cruise.step(3)]
    assert cruise.supervisor.tube_escapes == 1


@pytest.mark.parametrize("lateness", [-0.009, 0.009])
@pytest.mark.parametrize("jump", [0, 0.15])
def test_a_cycle_off_schedule_is_neither_taken_for_an_escape_nor_hides_one(cruise, lateness, jump):
    supervisor = cruise.supervisor
    error = supervisor.settings.measurement_error[0] * np.sign(lateness)
    for offset, delay in ((-error, 0), (-error, 0), (error + jump * np.sign(error), lateness)):
        supervisor.inbox.put_odometry(cruise.now, cruise.now, cruise.state + offset * np.eye(4)[0])
        inputs = supervisor.decide(cruise.now).inputs
        supervisor.plan_ahead(cruise.now, cruise.now + 0.02 + delay)
        cruise.state = runge_kutta(supervisor.settings, cruise.state, inputs, 0.02 + delay)
        cruise.now += 0.02 + delay
    supervisor.decide(cruise.now)
    assert supervisor.tube_escapes == bool(jump)


@pytest.mark.parametrize(("push", "reported"), [(0.2, False), (0.8, True)])
def test_a_steady_push_is_reported_only_beyond_its_bound(cruise, push, reported):
    cruise.push[0] = push
    assert (Reason.TUBE_ESCAPE in [each.reason for each in cruise.step(40)]) == reported


def test_a_silent_planner_ends_in_a_certified_stop(cruise):
    cruise.twist = None
    decisions = cruise.step(70)
    assert all(each.certified for each in decisions)
    assert (decisions[-1].reason, decisions[-1].stop) == (Reason.NOMINAL_SILENT, True)
    assert abs(cruise.state[3]) < 0.01


def test_it_waits_at_a_wall_and_resumes_when_that_is_gone(cruise):
    cruise.obstacles = [Obstacle([(3, -20), (3, 20)])]
    assert all(each.certified for each in cruise.step(100))
    assert cruise.state[0] < 3 - 0.33
    cruise.obstacles = []
    cruise.step(100)
    assert cruise.state[3] == pytest.approx(3)


def test_too_close_it_may_only_creep_away_and_says_so(base):
    loop = Loop(base, [0, 0, 0], (0.5, 0))
    loop.obstacles = [Obstacle([(0.21, -5), (0.21, 5)])]
    assert all(each.stop and not each.certified for each in loop.step(5))
    loop.twist = (-0.3, 0)
    creeping = loop.step(2)[-1]
    assert (creeping.mode, creeping.reason) == (Mode.UNCERTIFIED, Reason.MOVING_AWAY)
    assert creeping.twist[0] == pytest.approx(-base.settings.escape_speed)
    assert loop.step(30)[-1].mode == Mode.NOMINAL


def test_a_safe_twist_passes_unchanged(base):
    loop = Loop(base, [0, 0, 0], (0.437, -0.291))
    assert [tuple(each.twist) for each in loop.step(5)] == [(0.437, -0.291)] * 5
