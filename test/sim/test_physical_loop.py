import dataclasses
import math
from types import SimpleNamespace

import numpy as np
import pytest

from linrax_ros.safety import Decision, Mode, Obstacle, Path, Reason, Settings, Twist
from linrax_ros.sim import Scenario, simulate, simulate_unfiltered
from linrax_ros.sim.physical_loop import drive_physical
from linrax_ros.sim.physics import PRESETS
from linrax_ros.sim.tube_judge import outside_outline, outside_polytope
from linrax_ros.sim.world import World


def test_a_blind_car_pursues_a_ring_and_hits_the_cone_on_it():
    ring = 3 * np.exp(2j * np.pi * np.arange(60) / 60)
    start, cone = np.array([3, 0, np.pi / 2]), Obstacle([(-3, 0)], 0.1)
    path, car = Path(np.c_[ring.real, ring.imag]), PRESETS["f1tenth"]
    run = simulate_unfiltered(Scenario(Settings(speed=3), start, path, (cone,), None, 7, 0, car))
    assert np.hypot(*np.array(run.states)[:, :2].T) == pytest.approx(3, abs=0.12)
    assert run.progress == pytest.approx(20, abs=0.7)
    assert run.collided


def test_the_car_gets_the_wires_speed_and_steering_and_senses_at_its_own_rate():
    physics = dataclasses.replace(PRESETS["f1tenth"], odom_rate=30)
    scenario = Scenario(Settings(), np.zeros(3), Twist(0, 0), (), None, 2, 0.04, physics)
    heard = []

    def driver(now, sensed):
        heard.extend((now, each.stamp) for each in sensed)
        inputs, twist = np.array([-9.0, 0.1]), np.array([1.0, -5.0])
        return Decision(now, Mode.UNCERTIFIED, Reason.CLEAR, "", inputs, twist)

    run = drive_physical(scenario, 0, World(scenario, np.random.default_rng(0)), driver, math.inf)
    assert run.states[-1][3:] == pytest.approx([1, 0.3], abs=0.01)
    deliveries, stamps = np.transpose(heard)
    assert np.diff(stamps) == pytest.approx(1 / 30)
    assert deliveries - stamps == pytest.approx(0.05, abs=0.01)


@pytest.mark.parametrize("lidar", [False, True])
def test_a_base_that_lags_its_model_is_caught_outside_the_tube(base, lidar):
    pytest.importorskip("mujoco", reason="the extra 'sim' (MuJoCo) is not installed")
    post = (Obstacle([(3, 0)], 0.1),)

    def drive(turn_rate, **changes):
        physics = dataclasses.replace(PRESETS["jackal"], **changes)
        scenario = Scenario(base.settings, np.zeros(3), Twist(0.02, turn_rate), post, None, 1)
        return simulate(dataclasses.replace(scenario, physics=physics), 0, base, lidar=lidar)

    gentle, stuck = drive(0.0), drive(1.4, delay=0.5)
    assert (gentle.tube_escapes, gentle.contradictions) == (0, 0)
    assert gentle.judged_cycles >= 15
    assert gentle.progress > 0.005
    assert stuck.tube_escapes > 0
    assert stuck.contradictions == base.tube_escapes > 0


def test_a_face_that_involves_a_hidden_state_is_not_judged():
    directions = np.array([[*np.eye(4), [1, 1, 0, 0], [1, 0, 0, 1]]])
    upper = np.array([[1, 1, 0.1, -5, 1.5, -5]])
    plan = SimpleNamespace(
        states=np.zeros((1, 4)), directions=directions, lower=-np.abs(upper), upper=upper
    )
    assert not outside_polytope(plan, 0, np.array([0.7, 0.7, math.tau]))
    for shown in ([0.8, 0.8, 0], [0, 0, -0.11], [0, math.nan, 0]):
        assert outside_polytope(plan, 0, np.array(shown))


def test_an_outline_may_repeat_a_corner():
    square = np.array([(1, 1), (-1, 1), (-1, 1 + 1e-12), (-1, -1), (1, -1)])
    assert not outside_outline(square, np.array([0.99, -0.99]))
    assert outside_outline(square, np.array([0, 1.001]))
