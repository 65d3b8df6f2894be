"""The supervisor with set-point models, driving vehicles that have their own physics."""

import math

import numpy as np
import pytest
from support.physical_loop import Loop

from benchmarks.scenes import random_scene
from linrax_ros.safety import Mode, Obstacle, Reason
from linrax_ros.safety.reasons import Fault
from linrax_ros.sim import simulate
from linrax_ros.sim.tube_judge import outside_polytope


def rates_of(decisions, settings):
    return np.diff([each.inputs for each in decisions], axis=0) / settings.control_period


@pytest.mark.parametrize(("vehicle", "preset"), [("real_car", "f1tenth"), ("real_base", "jackal")])
def test_random_scenes_are_driven_inside_the_tube(vehicle, preset, request):
    pytest.importorskip("mujoco", reason="the extra 'sim' (MuJoCo) is not installed")
    supervisor = request.getfixturevalue(vehicle)
    for seed in range(2):
        scene = random_scene(supervisor.settings, seed, preset)
        run = simulate(scene.scenario, seed, supervisor, until=scene.goal)
        assert (run.collided, run.tube_escapes, run.contradictions) == (False, 0, 0)
        assert run.judged_cycles > 0.9 * len(run.modes)
        assert scene.is_reached_by(run) or not scene.has_room


def test_a_car_stops_at_a_wall_from_speed_and_stays_there(real_car):
    loop = Loop(real_car, (6, 0))
    loop.obstacles = [Obstacle([(10, -12), (10, 12)])]
    decisions = loop.step(4.4)[10:]
    x, y, _, speed, _ = np.transpose(loop.states)
    assert all(each.certified for each in decisions)
    assert 5 < speed.max() < 6.05
    assert 0 < 10 - 0.33 - x.max() < 0.25
    assert np.abs(y).max() < 0.01
    assert min(each.inputs[0] for each in decisions) == 0 == decisions[-1].inputs[0]
    assert rates_of(decisions, real_car.settings)[:, 0].min() >= -3.4 - 1e-9


def test_a_safe_twist_passes_unchanged_once_its_ramp_is_over(real_base):
    last = Loop(real_base, (0.437, -0.291)).step(1)[-5:]
    assert {(each.mode, *each.twist) for each in last} == {(Mode.NOMINAL, 0.437, -0.291)}


@pytest.mark.parametrize("twist", [(0, 0), (0, 1)])
@pytest.mark.parametrize("wall", [0.215, 0.33])
def test_a_twist_without_speed_never_moves_the_base(real_base, twist, wall):
    loop = Loop(real_base, twist)
    loop.obstacles = [Obstacle([(wall, -1), (wall, 1)])]
    twists = np.array([each.twist for each in loop.step(0.8)])
    assert not twists[:, 0].any()
    assert twists[:, 1].min() == 0
    assert twists[-1, 1] == twist[1] * (wall > real_base.settings.footprint_radius)


def test_too_close_it_may_creep_away_but_not_nearer(real_base):
    loop = Loop(real_base, (0.5, 0))
    loop.obstacles = [Obstacle([(0.212, -5), (0.212, 5)])]
    assert not any(each.certified or each.twist.any() for each in loop.step(0.5))
    loop.twist = (-0.5, 0)
    decisions = loop.step(1.2)
    creeping = [each.twist[0] for each in decisions if each.reason == Reason.MOVING_AWAY]
    assert min(creeping) == pytest.approx(-real_base.settings.escape_speed)
    assert (decisions[-1].mode, decisions[-1].twist[0]) == (Mode.NOMINAL, -0.5)


def test_the_fallback_brakes_a_cornering_car_inside_its_tube(real_car):
    loop = Loop(real_car, (4.5, 0.8))
    loop.step(1.6)
    loop.searches = False
    first, *rest = loop.step(2.4)
    plan, states = first.plan, loop.states[-len(rest) - 1 :]
    assert {each.mode for each in rest} == {Mode.FALLBACK}
    assert not any(
        outside_polytope(plan, min(k + 1, len(plan.inputs)), x) for k, x in enumerate(states)
    )
    assert (rest[-1].stop, *rest[-1].twist) == (True, 0, 0)
    assert real_car.tube_escapes == 0


def test_the_uncertified_brake_does_not_spin_a_cornering_car(real_car):
    loop = Loop(real_car, (5.5, 0.6))
    decisions = loop.step(2)[-1:]
    assert loop.states[-1][3] > 5
    for _ in range(90):
        decisions.append(loop.send(real_car.halt(loop.now, Fault(Reason.ODOM_SILENT, ""))))
        loop.wait(0.02)
    assert np.abs(loop.states)[:, 4].max() < 1.6
    assert [each.stop for each in decisions] == [not each.twist.any() for each in decisions]
    assert rates_of(decisions, real_car.settings)[:, 0].min() == pytest.approx(-3.4)
    assert abs(loop.states[-1][3]) < 0.05


@pytest.mark.parametrize(("lateness", "certified"), [(0.014, True), (0.016, False)])
def test_a_late_command_is_certified_only_within_the_tubes_bound(real_car, lateness, certified):
    loop = Loop(real_car, (3, 0.5))
    loop.step(0.4)
    loop.lateness = lateness
    (decision,) = loop.step(0)
    assert (decision.certified, decision.reason == Reason.OFF_SCHEDULE) == (
        certified,
        not certified,
    )
    loop.lateness = 0
    assert loop.step(0.3)[-1].certified
    assert real_car.tube_escapes == 0


def test_a_stall_voids_the_plan_but_is_no_contradiction(real_car):
    loop = Loop(real_car, (3, 0.5))
    loop.step(0.4)
    loop.wait(0.08)
    first, *_, last = loop.step(0.4)
    assert (first.mode, first.reason, last.certified) == (Mode.UNCERTIFIED, "off_schedule", True)
    assert real_car.tube_escapes == 0


def test_weak_brakes_lose_the_certificate_by_name_until_they_fit_again(real_car):
    loop = Loop(real_car, (3, 0), brake_limit=1.7)
    loop.step(1.6)
    assert loop.step(0)[0].certified
    loop.twist = (1.0, 0)
    decisions = loop.step(1)
    failed = [each for each in decisions if not each.certified]
    assert failed[0].time - decisions[0].time < 0.5
    assert not any(each.certified for each in decisions[-len(failed) :])
    assert failed[0].reason == Reason.TUBE_ESCAPE
    assert "speed is" in failed[0].detail
    assert "times what the bounds allow; widen model_error[3]" in failed[0].detail
    assert failed[-1].twist[0] <= 0.5
    assert math.isnan(failed[-1].clearance)
    last = loop.step(2.5)[-1]
    assert (last.mode, last.twist[0]) == (Mode.NOMINAL, 1.0)
