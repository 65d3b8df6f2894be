import dataclasses
import itertools

import numpy as np
import pytest

from benchmarks.scenes import random_scene
from linrax_ros.safety import Mode, Obstacle, Path, Twist
from linrax_ros.sim import Scenario, read_scenario, simulate, simulate_unfiltered

DOOR = [
    Obstacle([(2, 0.35), (2.1, 0.35), (2.1, 4), (2, 4)]),
    Obstacle([(2, -0.45), (2.1, -0.45), (2.1, -4), (2, -4)]),
]


@pytest.mark.long_drive
@pytest.mark.parametrize("vehicle", ["car", "base"])
def test_random_scenes_are_driven_without_a_certified_contact(vehicle, request):
    supervisor, reached, blind_contacts = request.getfixturevalue(vehicle), [], 0
    for seed in range(10):
        scene = random_scene(supervisor.settings, seed)
        run = simulate(scene.scenario, seed, supervisor, until=scene.goal)
        assert (run.certified_contacts, run.tube_escapes, supervisor.tube_escapes) == (0, 0, 0)
        reached += [scene.is_reached_by(run)] * scene.has_room
        blind_contacts += simulate_unfiltered(scene.scenario, seed, until=scene.goal).collided
    assert np.mean(reached) >= 0.8
    assert blind_contacts >= 5


def test_a_seed_repeats_its_run(base):
    scenario = Scenario(base.settings, np.zeros(3), Twist(0.5, 0), tuple(DOOR), duration=2)
    first, other, again = (simulate(scenario, seed, base).states for seed in (1, 2, 1))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("seed", range(3))
def test_it_picks_one_side_of_a_post_dead_ahead_and_then_rejoins(car, seed):
    post = Obstacle([(5, 0)], 0.25)
    scenario = Scenario(car.settings, np.zeros(4), Path([(0, 0), (30, 0)]), (post,), duration=5)
    run = simulate(scenario, seed, car)
    x, y = np.array(run.states)[:, :2].T
    assert len([side for side, _ in itertools.groupby(np.sign(y[np.abs(y) > 0.1]))]) == 1
    assert abs(y[-1]) < 0.06
    assert x[-1] > 11
    assert Mode.UNCERTIFIED not in run.modes


@pytest.mark.parametrize("seed", range(3))
def test_a_base_driven_at_a_wall_stops_short_and_can_back_away(base, seed):
    wall = (Obstacle([(1.5, -9), (1.5, 9)]),)
    scenario = Scenario(base.settings, np.zeros(3), Twist(0.5, 0), wall, duration=8)
    run = simulate(scenario, seed, base)
    assert 0 < run.clearances[-1] < 0.4
    assert np.hypot(*(run.states[-1] - run.states[-20])[:2]) < 0.05
    assert Mode.UNCERTIFIED not in run.modes
    back = dataclasses.replace(scenario, start=run.states[-1], nominal=Twist(-0.2, 0), duration=3)
    assert simulate(back, seed, base).clearances[-1] > run.clearances[-1] + 0.4


@pytest.mark.parametrize("seed", range(3))
def test_a_base_driven_at_a_door_post_slips_through(base, seed):
    start = np.array([0, 0.35, 0])
    scenario = Scenario(base.settings, start, Twist(0.5, 0), tuple(DOOR), duration=7)
    run = simulate(scenario, seed, base)
    assert not run.collided
    assert run.states[-1][0] > 2.6
    assert simulate_unfiltered(scenario, seed).collided


@pytest.mark.parametrize("shadows", [False, True])
def test_by_lidar_alone_a_base_slips_through_the_doorway(base, shadows):
    settings = dataclasses.replace(base.settings, scan_shadows_block=shadows)
    scenario = Scenario(settings, np.array([0, 0.35, 0]), Twist(0.5, 0), tuple(DOOR), duration=7)
    run = simulate(scenario, 0, base, lidar=True)
    assert not run.collided
    assert run.states[-1][0] > 2.6


@pytest.mark.long_drive
@pytest.mark.parametrize("lidar", [False, True])
def test_a_real_circuit_is_driven_past_its_first_cone(car, shared, lidar):
    scenario = read_scenario(shared / "scenarios" / "oschersleben.yaml", model_parameters={})
    scenario = dataclasses.replace(scenario, duration=15)
    run, blind = simulate(scenario, 0, car, lidar=lidar), simulate_unfiltered(scenario)
    assert blind.collided
    assert not run.collided
    assert run.progress > 0.9 * blind.progress > 35


@pytest.mark.long_drive
def test_it_lines_up_for_a_gap_that_only_the_near_part_of_the_tube_fits(car, shared):
    lap = read_scenario(shared / "scenarios" / "oschersleben.yaml", model_parameters={})
    points = lap.nominal.points
    before = np.hypot(*(points - lap.obstacles[1].corners[0]).T).argmin() - 20
    start = np.array([*points[before], np.arctan2(*(points[before + 1] - points[before])[::-1]), 0])
    bend = dataclasses.replace(lap, start=start, duration=5, odom_delay=0.04)
    runs = [simulate(bend, seed, car, until=9, lidar=True) for seed in range(8)]
    assert not any(run.collided for run in runs)
    assert sum(run.progress >= 9 for run in runs) >= 7
