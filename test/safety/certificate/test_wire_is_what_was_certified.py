"""Models that take up their inputs at once, and what a base makes of their twists."""

import dataclasses

import numpy as np
import pytest
from support.exact_loop import Loop

from linrax_ros.safety import Mode, ObstacleList, Reason, Twist
from linrax_ros.safety.reasons import Fault


@pytest.fixture
def cruise(car):
    loop = Loop(car, [0, 0, 0, 2], (2, 2))
    assert loop.step(5)[-1].certified
    return loop


def test_the_speed_on_the_wire_changes_by_the_certified_acceleration(car):
    car.inbox.put_obstacles(0, "static", ObstacleList())
    state, decisions = np.array([0, 0, 0, 3.0]), []
    for now in 0.02 * np.arange(70):
        car.inbox.put_odometry(now, now, state + np.array([0, 0, 0, 0.0299]))
        car.inbox.put_nominal(now, Twist(3 if now < 0.5 else 0.5, 0, now))
        if not now:
            car.plan_ahead(0, 0)
        decision = car.decide(now)
        car.plan_ahead(now, now + 0.02)
        if decision.certified:
            assert (decision.twist[0] - state[3]) / 0.02 == pytest.approx(
                decision.inputs[0], abs=0.1
            )
        state += [0.01 * (state[3] + decision.twist[0]), 0, 0, decision.twist[0] - state[3]]
        decisions.append(decision)
    assert [each.certified for each in decisions] == [False] + [True] * 69
    assert state[3] == pytest.approx(0.5)


def test_a_zero_twist_may_straighten_the_wheels_and_the_next_tube_holds_that(cruise):
    supervisor = cruise.supervisor
    supervisor.inbox.put_odometry(cruise.now, cruise.now, cruise.state)
    stop = supervisor.halt(cruise.now, Fault(Reason.NOT_FINITE, ""))
    supervisor.plan_ahead(cruise.now, cruise.now + 0.02)
    assert (*stop.twist, stop.inputs[1] > 0.3) == (0, 0, True)
    plan = supervisor.decide(cruise.now + 0.02).attempt
    held, straightened = cruise.state[2] + 0.038, cruise.state[2]
    assert plan.lower[0, 2] < straightened - 0.01
    assert plan.upper[0, 2] > held + 0.01


def test_a_certified_stop_is_a_zero_twist_only_inside_a_tube_that_stands(cruise):
    cruise.twist, stops = None, 0
    for decision in cruise.step(60):
        assert decision.certified
        if decision.stop:
            plan, stops = decision.plan, stops + 1
            assert np.all((plan.lower[:, 3] <= 0) & (plan.upper[:, 3] >= 0))
            assert np.ptp(plan.states, axis=0).max() == 0
            assert abs(plan.states[0, 3]) < cruise.supervisor.settings.rest_speed
        else:
            after = decision.plan.states[decision.sample + 1, 3]
            assert decision.twist[0] == pytest.approx(after, abs=1e-9)
    assert stops > 5


@pytest.mark.parametrize("missed", [1, 3])
def test_a_plan_whose_commands_were_not_all_sent_is_not_resumed(cruise, missed):
    cruise.now += 0.02 * missed
    cruise.state = cruise.state + 0.02 * missed * np.array([2, 0.4, 2, 0])
    assert cruise.step()[0].mode == Mode.UNCERTIFIED
    assert cruise.step(70)[-1].certified


@pytest.mark.parametrize(
    "changes", [{"footprint_radius": 0.5}, {"input_upper": (5, 0.4)}, {"state_error": (0.03,) * 4}]
)
def test_no_command_is_certified_under_bounds_that_have_changed(cruise, changes):
    supervisor = cruise.supervisor
    supervisor.reconfigure(dataclasses.replace(supervisor.settings, **changes))
    first, *_, last = cruise.step(4)
    assert (first.certified, last.certified) == (False, True)


def test_a_change_of_speed_interrupts_nothing(cruise):
    cruise.supervisor.reconfigure(dataclasses.replace(cruise.supervisor.settings, speed=2))
    assert cruise.step()[0].certified


def test_a_scan_that_was_grown_by_the_old_error_is_not_used(cruise):
    supervisor = cruise.supervisor
    supervisor.inbox.put_obstacles(cruise.now, "scan", ObstacleList([]), cruise.now)
    supervisor.reconfigure(dataclasses.replace(supervisor.settings, scan_error=0.2))
    assert not any(each.certified for each in cruise.step(3))
    supervisor.inbox.put_obstacles(cruise.now, "scan", ObstacleList([]), cruise.now)
    assert cruise.step(3)[-1].certified


def test_a_command_that_went_out_late_is_not_certified_and_counts_from_then(cruise):
    supervisor, now = cruise.supervisor, cruise.now
    decision = supervisor.decide(now)
    late = supervisor.confirm(decision, now + 0.011, now + 0.012)
    assert (decision.certified, late.certified, late.reason) == (True, False, "off_schedule")
    assert late.time == now + 0.011
    np.testing.assert_array_equal(late.twist, decision.twist)


def test_while_odometry_contradicts_the_bounds_it_drives_on_slowly_uncertified(car):
    loop = Loop(car, [0, 0, 0, 3], (3, 0))
    loop.step(5)
    loop.push[0] = 1.5
    contradicted = loop.step(75)[20:]
    assert {(each.mode, each.reason) for each in contradicted} == {("uncertified", "tube_escape")}
    assert "speed is" in contradicted[-1].detail
    assert "disturbance_upper" in contradicted[-1].detail
    assert loop.state[3] == pytest.approx(1.5, abs=0.15)
    loop.push[0] = 0
    assert loop.step(80)[-1].mode == Mode.NOMINAL
    assert loop.state[3] == pytest.approx(3, abs=0.05)
