"""A computer whose searches outlast the period costs progress, but never stalls the vehicle."""

import dataclasses
import time
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pytest
from support.exact_loop import Loop

from linrax_ros.safety import Mode, Obstacle, ObstacleList, Reason, Settings, Twist
from linrax_ros.safety.planner import pose_problem
from linrax_ros.safety.supervision.pacing import Pacing


@pytest.fixture
def slow_down(monkeypatch):
    """Make each search take these seconds on the test's own clock, whatever the machine."""

    def patch(supervisor, clock, thorough, hurried):
        took, last = Pacing.took, []

        def timed(pacing, _, hurries):
            last.append(hurried if hurries else thorough)
            took(pacing, last[-1], hurries)

        class Executor:
            def submit(self, work):
                future = Future()
                future.set_result(work())
                due = clock() + last[-1]
                future.done = lambda: clock() > due
                return future

        monkeypatch.setattr(Pacing, "took", timed)
        monkeypatch.setattr(supervisor, "_executor", Executor())
        supervisor.reset()

    return patch


@pytest.mark.parametrize("speed", [0, 0.3, 2])
@pytest.mark.parametrize("seconds", [0.015, 0.022, 0.05])
def test_slow_searches_still_start_a_car_and_never_reverse_it(car, slow_down, speed, seconds):
    loop, speeds = Loop(car, [0, 0, 0, speed], (2, 0)), []
    slow_down(car, lambda: loop.now, seconds, seconds)
    for _ in range(60):
        (decision,) = loop.step()
        speeds.append(loop.state[3])
    assert min(speeds) > -car.settings.rest_speed / 2
    assert decision.certified
    assert max(speeds[30:]) > 1
    assert car.tube_escapes == 0


def test_they_start_a_set_point_vehicle_too(real_car, slow_down):
    now = 0.0
    slow_down(real_car, lambda: now, 0.05, 0.05)
    inbox = real_car.inbox
    for now in 0.02 * np.arange(30):
        inbox.put_odometry(now, now, np.zeros(6))
        inbox.put_obstacles(now, "obstacles", ObstacleList(), now)
        inbox.put_nominal(now, Twist(1, 0, now))
        decision = real_car.decide(now)
        if decision.twist.any():
            break
        real_car.plan_ahead(now, now + 0.02)
    assert (decision.mode, decision.twist[0] > 0) == (Mode.NOMINAL, True)


def test_hurried_searches_take_a_car_round_a_post_while_thorough_ones_overrun(car, slow_down):
    loop = Loop(car, [0, 0, 0, 0], (2, 0))
    slow_down(car, lambda: loop.now, 0.05, 0.005)
    loop.obstacles = [Obstacle([(3.0, 0.05)], 0.15)]
    decisions = loop.step(140)[10:]
    assert all(each.certified for each in decisions)
    assert np.mean([each.mode == Mode.FALLBACK for each in decisions]) < 0.5
    assert loop.state[0] > 3.5


def test_a_hurry_lasts_for_one_search_and_is_no_reason_to_accept_a_collision(car):
    planner, wall = car.planner, ObstacleList([Obstacle([(0.6, -5), (0.6, 5)])])
    problem = pose_problem(car.settings, np.array([0, 0, 0, 3.0]), Twist(3, 0), [wall])
    hurried = planner.method.in_a_hurry(planner.method.fresh_memory())
    plan, memory = planner.search(problem._replace(real_time=np.True_), hurried)
    assert (bool(plan.certified), bool(memory.warm_start.hurried)) == (False, False)


def test_a_slow_thorough_search_is_tried_again_unless_nothing_is_certified():
    pacing, hurries = Pacing(is_timed=True), []
    for _ in range(9):
        hurries.append(pacing.hurries(0.02, is_urgent=False))
        pacing.took(0.005 if hurries[-1] else 0.03, hurries[-1])
    assert hurries == [False, True, True, True] * 2 + [False]
    for _ in range(5):
        assert pacing.hurries(0.02, is_urgent=True)
        pacing.took(0.005, hurried=True)
    pacing.overran()
    assert pacing.periods_needed(Settings()) == 1


def test_no_search_is_given_so_long_that_its_odometry_would_be_stale():
    pacing, settings = Pacing(is_timed=True), dataclasses.replace(Settings(), odom_timeout=0.2)
    pacing.took(9.0, hurried=True)
    assert pacing.periods_needed(settings) == 1
    pacing.overran()
    assert pacing.periods_needed(settings) == 5


@pytest.mark.parametrize(("patience", "reason"), [(0, Reason.SEARCH_OVERRAN), (60, Reason.CLEAR)])
def test_a_search_that_is_waited_for_is_used(car, monkeypatch, patience, reason):
    loop, search = Loop(car, [0, 0, 0, 0], (1, 0)), car.planner.search
    loop.step(5)
    with ThreadPoolExecutor(1) as executor:
        monkeypatch.setattr(car._search, "_executor", executor)
        monkeypatch.setattr(car.planner, "search", lambda *work: time.sleep(0.5) or search(*work))
        loop.twist = 1.1, 0
        loop.step()
        car.wait_for_search(patience)
        assert car.decide(loop.now).reason == reason


@pytest.mark.parametrize("cycles", range(8, 20, 3))
def test_odometry_that_is_judged_between_cycles_is_judged_no_less(car, cycles):
    loop = Loop(car, [0, 0, 0, 3], (3, 0))
    loop.step(cycles)
    loop.state[1] += 0.3
    car.inbox.put_odometry(loop.now, loop.now, loop.state)
    car.catch_up(loop.now)
    decisions = loop.step(4)
    assert (decisions[1].reason, car.tube_escapes) == (Reason.TUBE_ESCAPE, 1)
    assert not any(each.certified for each in decisions[1:])
