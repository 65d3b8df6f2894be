"""A plan is kept in place of a search only while nothing that it answered has changed."""

import dataclasses
from concurrent.futures import Future

import numpy as np
import pytest
from support.exact_loop import Loop
from support.planning import searches_of

from benchmarks.ring import write_ring
from linrax_ros.safety import Mode, Obstacle, ObstacleList, Reason, Supervisor, Twist
from linrax_ros.safety.supervision import pacing
from linrax_ros.sim import read_scenario, simulate

POST = Obstacle([(3.0, 0.05)], 0.15)


def cruising(supervisor, cycles):
    loop = Loop(supervisor, [0, 0, 0, 3], (3, 0))
    assert loop.step(cycles)[-1].mode == Mode.NOMINAL
    return loop


class Inline:
    """An executor that is done at once, so that no test depends on the machine's speed."""

    def submit(self, work):
        future = Future()
        future.set_result(work())
        return future


@pytest.fixture
def fast(_supervisors, car):
    """The car at 200 Hz. Its search is the program of the car at 50 Hz."""
    if "fast" not in _supervisors:
        settings = dataclasses.replace(car.settings, control_period=0.005)
        _supervisors["fast"] = Supervisor(settings, Inline())
    _supervisors["fast"].reset()
    return _supervisors["fast"]


@pytest.fixture(params=[np.inf, 0.0], ids=["quick", "slow"])
def slow(request, monkeypatch):
    monkeypatch.setattr(pacing, "_QUICK_SHARE", request.param)
    return not request.param


def test_a_steady_twist_passes_unchanged_on_one_search_in_four(car, monkeypatch):
    loop, searches = cruising(car, 5), searches_of(car, monkeypatch)
    for _ in range(20):
        state, (decision,) = loop.state, loop.step()
        assert (decision.mode, decision.reason, decision.sample) == (Mode.NOMINAL, Reason.CLEAR, 0)
        np.testing.assert_allclose(decision.twist, [3, 0], atol=1e-12)
        np.testing.assert_allclose(decision.plan.states[0], state, atol=1e-3)
    assert len(searches) == 5


def test_a_kept_plans_twist_goes_on_from_the_last_and_not_from_a_measured_speed(car):
    loop = cruising(car, 6)
    loop.state[3] += 0.033  # Just beyond `measurement_error`, which a period's push explains.
    np.testing.assert_allclose([each.twist[0] for each in loop.step(3)], 3, atol=1e-9)


@pytest.mark.parametrize("cycles", [6, 7, 8, 9])
@pytest.mark.parametrize("change", ["twist", "obstacle", "setting", "silence"])
def test_a_change_is_answered_by_the_very_next_search(car, monkeypatch, cycles, change):
    loop, searches = cruising(car, cycles), searches_of(car, monkeypatch)
    if change == "twist":
        loop.twist = 3, 0.5
    elif change == "obstacle":
        loop.obstacles = [POST]
    elif change == "setting":
        car.reconfigure(dataclasses.replace(car.settings, speed_allowance=0.1))
    else:
        loop.twist, car.inbox.nominal = None, None
    loop.step()
    assert len(searches) == 1
    (decision,) = loop.step()
    expected = {"obstacle": Mode.NUDGED, "silence": Mode.FALLBACK}.get(change, Mode.NOMINAL)
    assert decision.mode == expected
    if change == "twist":
        assert decision.twist[1] == pytest.approx(0.5)


@pytest.mark.parametrize("cycles", [6, 7, 8, 9])
@pytest.mark.parametrize(
    ("trouble", "reason"),
    [("jump", Reason.TUBE_ESCAPE), ("late", Reason.OFF_SCHEDULE), ("bounds", Reason.STARTING)],
)
def test_a_kept_plan_is_certified_no_longer_than_a_new_one(car, cycles, trouble, reason):
    loop = cruising(car, cycles)
    if trouble == "jump":
        loop.state[1] += 0.3
    elif trouble == "late":
        loop.now, loop.state[0] = loop.now + 0.015, loop.state[0] + 0.045
    else:
        car.reconfigure(dataclasses.replace(car.settings, footprint_radius=0.4))
    # A new plan's start is compared with the last tube, so a jump shows one cycle later.
    decision = loop.step(1 + (trouble == "jump"))[-1]
    assert (decision.certified, decision.reason) == (False, reason)
    assert decision.stop == (trouble != "jump")


def test_a_kept_plans_clearance_is_to_the_newest_obstacles(car, monkeypatch):
    loop, searches = cruising(car, 6), searches_of(car, monkeypatch)
    loop.obstacles = [Obstacle([(2.0, 0.8)], 0.1)]
    decision = loop.step(2)[-1]
    assert (decision.mode, searches) == (Mode.NOMINAL, [])
    assert 0.1 < decision.clearance < 0.8 - 0.1 - 0.33


@pytest.mark.parametrize("kind", ["fixed", "changing"])
def test_only_a_cover_that_cannot_change_is_spared_the_second_check(car, monkeypatch, kind):
    class Changing(ObstacleList):
        pass

    cover, checks = (ObstacleList if kind == "fixed" else Changing)([POST]), []
    monkeypatch.setattr(car._recheck, "clearance", lambda *_: checks.append(1) or 1.0)
    car.inbox.put_obstacles(0, "static", cover)
    car.inbox.put_nominal(0, Twist(0.01, 0))
    for now in 0.02 * np.arange(12):
        car.inbox.put_odometry(now, now, np.zeros(4))
        car.decide(now)
        car.plan_ahead(now, now + 0.02)
    assert bool(checks) == (kind == "changing")


def test_a_nominal_of_an_unknown_kind_is_searched_for_each_cycle(car, monkeypatch):
    class Own:
        stamp, holds_at, reference = 1.0, Twist(3, 0, 1.0).holds_at, Twist(3, 0).reference

    loop, searches = cruising(car, 6), searches_of(car, monkeypatch)
    loop.twist, car.inbox.nominal = None, Own()
    assert {each.mode for each in loop.step(6)} == {Mode.NOMINAL}
    assert len(searches) == 6


def test_at_200_hz_the_ring_is_driven_inside_the_tube(fast, slow, tmp_path, monkeypatch):
    scenario = read_scenario(write_ring(tmp_path, 32, 2.5), control_period=0.005)
    searches = searches_of(fast, monkeypatch)
    run = simulate(scenario, supervisor=fast)
    assert (run.tube_escapes, run.contradictions, run.collided) == (0, 0, False)
    assert set(run.modes) == {Mode.NOMINAL, Mode.NUDGED}
    assert run.judged_cycles > 0.2 * len(run.modes) > len(searches)
    assert run.progress > 6


@pytest.mark.parametrize("cycles", range(29, 35))
def test_at_200_hz_a_new_twist_waits_only_for_a_slow_search(fast, slow, cycles):
    loop = cruising(fast, cycles)
    loop.twist = 3, 0.5
    decisions = loop.step(9)
    assert all(each.certified for each in decisions)
    turning = [each.twist[1] == pytest.approx(0.5) for each in decisions]
    assert turning.index(True) <= (8 if slow else 1)
    assert turning[-1]


@pytest.mark.parametrize("cycles", range(29, 35))
def test_at_200_hz_no_plan_outlives_a_wall_by_more_than_a_period(fast, slow, cycles):
    loop = cruising(fast, cycles)
    x = loop.state[0] + 0.6
    loop.obstacles = [Obstacle([(x, -5), (x, 5)])]
    assert not any(each.certified for each in loop.step(7)[1:])


def test_at_200_hz_a_search_of_three_periods_starts_drives_and_parks(fast, monkeypatch):
    loop = Loop(fast, [0, 0, 0, 0], (2, 0))

    def submit(work):
        future, due = Inline().submit(work), loop.now + 0.012
        future.done = lambda: loop.now > due
        return future

    monkeypatch.setattr(pacing, "_QUICK_SHARE", 0.0)
    monkeypatch.setattr(fast._executor, "submit", submit)
    assert all(each.certified for each in loop.step(150)[16:])
    assert loop.state[3] == pytest.approx(2, abs=0.01)
    loop.now, loop.state[0] = loop.now + 0.004, loop.state[0] + 0.008
    late, *_, recovered = loop.step(24)
    assert (late.reason, recovered.mode) == (Reason.OFF_SCHEDULE, Mode.NOMINAL)
    loop.twist = 0, 0
    stopping = loop.step(150)
    assert all(each.certified for each in stopping)
    assert {(each.mode, each.stop) for each in stopping[-20:]} == {(Mode.NOMINAL, True)}
    assert abs(loop.state[3]) < 0.01
    assert fast.tube_escapes == 0


def test_an_early_search_is_void_if_another_command_went_out_meanwhile(fast):
    loop = cruising(fast, 20)
    while fast._last.held or not fast._search.is_awaited:
        loop.step()
    loop.step()
    sent = fast._history.sent
    sent[-1] = sent[-1]._replace(inputs=sent[-1].inputs + 1e-3)
    assert "the command changed during the search" in [each.detail for each in loop.step(4)]


def test_a_long_horizon_ends_at_rest_and_is_then_followed_by_a_stop(base):
    base.reconfigure(dataclasses.replace(base.settings, footprint_radius=0.05))
    loop = Loop(base, [0, 0, 0], (0.6, 0))
    plan = loop.step(3)[-1].plan
    assert 20 < plan.ends < base.settings.periods - 20
    np.testing.assert_array_equal(plan.states[-1], plan.states[plan.ends])
    np.testing.assert_allclose(plan.octagon[-1] - plan.octagon[plan.ends], 0.01)
    loop.searches = False
    first, *rest = loop.step(base.settings.periods)
    assert all(each.certified for each in rest)
    assert [each.stop for each in rest].index(True) == first.plan.ends - 1
    lifted = first.plan.directions[-1] @ loop.state
    assert np.all((first.plan.lower[-1] <= lifted) & (lifted <= first.plan.upper[-1]))

    base.reset(base.settings)
    loop = Loop(base, [0, 0, 0], (0.6, 0))
    loop.obstacles = [Obstacle([(0, 3)], 0.1, (0.1, 0))]
    assert loop.step(3)[-1].plan.ends == base.settings.periods
