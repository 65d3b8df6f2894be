"""Closed loops by lidar: tight places, what is behind, and what has not been seen."""

import dataclasses

import numpy as np
import pytest
import shapely
from support.room import box, look

from benchmarks.scenes import CONFIG
from linrax_ros.safety import Obstacle, ObstacleList, Path, Reason, Supervisor, Twist
from linrax_ros.safety.obstacles.footprint import footprint_at
from linrax_ros.sim import Scenario, read_settings, simulate
from linrax_ros.sim.physics import PRESETS, PhysicalVehicle


def drive(supervisor, shapes, twist_at, seconds, start=(0, 0, 0), view=270, **changes):
    """Return the states, decisions and least gap of a Jackal with a lidar."""
    pytest.importorskip("mujoco")
    settings = dataclasses.replace(supervisor.settings, **changes)
    supervisor.reset(settings)
    vehicle = PhysicalVehicle(PRESETS["jackal"], np.array(start), np.random.default_rng(0))
    states, decisions, inbox = [], [], supervisor.inbox
    for now in np.arange(0, seconds, settings.control_period):
        vehicle.advance(now)
        look(inbox, now, vehicle.state[:3], shapes, view=view)
        inbox.put_odometry(now, now, vehicle.state)
        inbox.put_nominal(
            now, twist_at if isinstance(twist_at, Path) else Twist(*twist_at(now), now)
        )
        decisions.append(supervisor.decide(now))
        supervisor.plan_ahead(now, now + settings.control_period)
        vehicle.command(now, *decisions[-1].twist)
        states.append(vehicle.state)
    world = shapely.multipolygons(shapely.polygons(np.array(shapes)))
    gap = min(footprint_at(settings, state).distance(world) for state in states)
    return np.array(states), decisions[5:], gap


def test_a_rectangle_passes_a_door_that_its_disc_would_not(real_base):
    door = [box(0.8, 0.25, 0.95, 3), box(0.8, -3, 0.95, -0.25)]
    states, decisions, gap = drive(real_base, door, lambda _: (0.5, 0), 4, start=(0, 0.05, 0))
    assert 2 * real_base.settings.footprint_radius > 0.5
    assert states[-1, 0] > 1.3
    assert gap > 0.02
    assert all(each.certified for each in decisions)


def test_a_turn_on_the_spot_ends_before_a_corner_meets_the_wall(real_base):
    states, decisions, gap = drive(real_base, [box(-2, 0.25, 2, 0.4)], lambda _: (0, 1.5), 2)
    assert 0 < gap < 0.08
    assert states[-1, 2] < 0.6
    assert all(each.certified for each in decisions)


@pytest.mark.parametrize("confined", [True, False])
def test_it_does_not_back_into_a_box_that_it_saw(real_base, confined):
    def twist_at(time):
        return (0, 2.0) if time < 1.85 else (-0.8, 0)

    wall = [box(0.9, -2, 1.2, 2)]
    _, decisions, gap = drive(real_base, wall, twist_at, 4, stay_in_seen_space=confined)
    assert 0 < gap < 0.25
    assert all(each.certified for each in decisions)
    assert decisions[-1].remembered


@pytest.mark.parametrize(("confined", "least", "most"), [(True, 0.0, 0.2), (False, 0.5, 1.0)])
def test_the_setting_decides_whether_it_backs_into_unseen_space(real_base, confined, least, most):
    far = [box(5, -1, 6, 1)]
    states, *_ = drive(real_base, far, lambda _: (-0.5, 0), 1.6, stay_in_seen_space=confined)
    assert least < -states[-1, 0] < most


def test_it_slows_for_a_blind_bend(real_base):
    ring = np.exp(1j * np.linspace(-np.pi / 2, 1.5 * np.pi, 40, endpoint=False))
    pillar, bend = 1.8j + 1.4 * ring, 1.8j + 1.8 * ring[:30]

    def speed_in_bend(confined):
        changes = {
            "stay_in_seen_space": confined,
            "braking_limit": 1.6,
            "speed": 2,
            "start": (-1, 0, 0),
        }
        path = Path([(-1, 0), *zip(bend.real, bend.imag, strict=True)])
        states, decisions, _ = drive(
            real_base, [np.c_[pillar.real, pillar.imag]], path, 2.5, **changes
        )
        assert all(each.certified for each in decisions)
        return states[-1, 3]

    assert 1 < speed_in_bend(True) < speed_in_bend(False) - 0.1


def test_a_nudge_stays_out_of_unseen_space_that_the_nominal_avoids(base):
    """It may reverse, and something comes at it from ahead, but it cannot see behind."""
    base.reset(dataclasses.replace(base.settings, speed_allowance=1.0))
    period, backed = base.settings.control_period, []
    for sees_behind in (True, False):
        base.reset(base.settings)
        inbox = base.inbox
        for now in period * np.arange(6):
            look(inbox, now, (0, 0, 0), [], view=360 if sees_behind else 180)
            coming = Obstacle([(0.75 - 0.25 * now, -5), (0.75 - 0.25 * now, 5)], 0.0, (-0.25, 0))
            inbox.put_obstacles(now, "obstacles", ObstacleList([coming]), now)
            inbox.put_nominal(now, Twist(0.05, 0, now))
            decision = base.decide(now)
            base.plan_ahead(now, now + period)
        backed.append(decision.certified and decision.plan.states[:, 0].min() < -0.15)
    assert backed == [True, False]


@pytest.mark.parametrize("speed", [-0.15, 0.15])
def test_too_close_to_certify_it_creeps_out_of_a_bay_but_not_into_its_end(base, speed):
    bay = box(0.23, -1, 0.3, 1), box(-0.2, 0.24, 0.3, 0.3), box(-0.2, -0.3, 0.3, -0.24)
    settings = dataclasses.replace(
        base.settings, measurement_error=(0.01, 0.01, 0.02), state_error=(0.01, 0.01, 0.02)
    )
    scenario = Scenario(settings, np.zeros(3), Twist(speed, 0), tuple(map(Obstacle, bay)), None, 5)
    run = simulate(scenario, supervisor=base, lidar=True)
    assert not run.collided
    assert (run.states[-1][0] < -0.5) == (Reason.MOVING_AWAY in run.reasons) == (speed < 0)


@pytest.mark.own_program
def test_a_holonomic_base_steps_aside_without_turning():
    supervisor = Supervisor(read_settings(CONFIG / "mecanum.yaml"))

    def run(nominal, *obstacles):
        scenario = Scenario(
            supervisor.settings, np.zeros(6), nominal, obstacles, None, 5, 0, PRESETS["mecanum"]
        )
        result = simulate(scenario, supervisor=supervisor)
        assert (result.tube_escapes, result.contradictions, result.collided) == (0, 0, False)
        return result.states[-1], np.array(result.commands)

    _, commands = run(Twist(0.3, 0.4, side_speed=-0.4))
    assert commands[-1] == pytest.approx([0.3, 0.4, -0.4], abs=1e-12)
    end, commands = run(Twist(0, 0, side_speed=0.5), Obstacle([(0.05, 1.0)], 0.1))
    assert end[1] > 1.6
    assert not commands[:, 1].any()
    assert np.hypot(commands[:, 0], commands[:, 2]).max() <= 0.5 + 1e-9
    end, commands = run(Twist(0, 0, side_speed=0.5), Obstacle([(-9, 1.0), (9, 1.0)]))
    assert 0.6 < end[1] < 0.81
    assert not commands[-1].any()
    end, _ = run(Path([(0, 0), (0, 1)]))
    assert end[:3] == pytest.approx([0, 1, np.pi / 2], abs=0.2)
