import dataclasses
import re

import jax
import jax.export
import numpy as np
import pytest
from support.optional import needs_immrax

from linrax_ros.safety import Obstacle, ObstacleList, Planner, Settings, Trajectory, Twist
from linrax_ros.safety.planner import pose_problem

pytestmark = needs_immrax

SETTINGS = Settings(
    method="embedding",
    model="unicycle",
    footprint_radius=0.2,
    control_period=0.05,
    horizon=3.0,
    substeps=1,
    obstacle_capacity=4,
    end_at_rest=False,
    input_lower=(-0.3, -1.5),
    input_upper=(0.8, 1.5),
    state_error=(0.02, 0.02, 0.02),
    measurement_error=(0.01, 0.01, 0.01),
    disturbance_lower=(-0.02, -0.04),
    disturbance_upper=(0.02, 0.04),
)
STRAIGHT = Trajectory([0.0], [[0.5, 0.0]])
POST = Obstacle([[1.0, 0.25]], 0.1)


@pytest.fixture(scope="module")
def planner():
    return Planner(SETTINGS)


def problem_with(obstacle, **changes):
    settings = dataclasses.replace(SETTINGS, **changes)
    return pose_problem(settings, np.zeros(3), STRAIGHT, [ObstacleList([obstacle])])


def search(planner, problem):
    return planner.search(problem, planner.method.fresh_memory())[0]


def corner_runs(plan, runs=300):
    """Return exact states (N, runs, 3) under the plan's feedback, with errors at their limits."""
    rng, period = np.random.default_rng(0), SETTINGS.control_period
    signs = rng.choice([-1, 1], (runs, 8))
    states, visited = signs[:, :3] * SETTINGS.state_error, []
    for centre, held, gain in zip(plan.states, plan.inputs, plan.gains, strict=False):
        measured = states + signs[:, 3:6] * SETTINGS.measurement_error
        commands = held + (measured - centre) @ gain.T
        speed, turn = (commands + signs[:, 6:] * SETTINGS.disturbance_upper).T * period
        chord, setup = speed * np.sinc(turn / 2 / np.pi), states[:, 2] + turn / 2
        states = states + np.column_stack([chord * np.cos(setup), chord * np.sin(setup), turn])
        visited.append(states)
    return np.array(visited)


def test_a_clear_nominal_passes_untouched(planner):
    plan = search(planner, problem_with(Obstacle([[1.0, 2.0]], 0.1)))
    assert plan.certified
    assert not plan.nudged
    np.testing.assert_allclose(plan.nudge, 0, atol=1e-12)


def test_a_nominal_that_clips_a_post_is_nudged_until_no_run_does(planner):
    plan = search(planner, problem_with(POST))
    assert plan.certified
    assert plan.nudged
    runs = corner_runs(plan)
    assert np.linalg.norm(runs[..., :2] - POST.corners, axis=2).min() > 0.3
    lifted = np.einsum("kmn,krn->rkm", plan.directions[1:], runs)
    assert ((plan.lower[1:] <= lifted) & (lifted <= plan.upper[1:])).all()


def test_the_papers_check_alone_certifies_nothing(planner):
    # The paper's check knows nothing of the edge of the view.
    problem = problem_with(Obstacle([[1.0, 2.0]], 0.1))
    plan = search(
        planner, problem._replace(capsules=problem.capsules._replace(view=np.r_[0, 0, 1.0]))
    )
    assert plan.verdict.method_agrees
    assert not plan.certified


def test_the_sound_check_alone_certifies_nothing(planner):
    # A remembered margin swells the post, for the paper's check only, over the start itself.
    memory = planner.method.fresh_memory()._replace(margin=np.float64(3))
    problem = problem_with(Obstacle([[1.0, 2.0]], 0.1))._replace(real_time=np.True_)
    verdict = (plan := planner.search(problem, memory)[0]).verdict
    assert not verdict.method_agrees
    assert all(verdict._replace(method_agrees=True))
    assert not plan.certified


@pytest.mark.parametrize(
    "obstacle", [Obstacle([[0.1, 0.0]], 0.1), Obstacle([[-9, -9], [9, -9], [9, 9], [-9, 9]])]
)
def test_a_start_on_or_deep_inside_an_obstacle_is_not_certified(planner, obstacle):
    assert not search(planner, problem_with(obstacle)).certified


def test_a_margin_makes_up_for_the_measurement_error_that_the_paper_leaves_out(planner):
    problem = problem_with(POST, measurement_error=(0.15, 0.15, 0.15))
    plan, memory = planner.search(problem, planner.method.fresh_memory())
    assert memory.margin > 0
    assert plan.certified


def test_a_plan_can_end_at_rest(planner):
    plan = search(planner, problem_with(POST, end_at_rest=True))
    assert plan.certified
    assert abs(plan.inputs[-1, 0]) < SETTINGS.rest_speed


def test_the_next_cycle_starts_from_this_cycles_nudge(planner):
    plan, memory = planner.search(problem_with(POST), planner.method.fresh_memory())
    np.testing.assert_allclose(
        memory.nudge[:-1], (plan.inputs - plan.nominal_inputs)[1:], atol=1e-9
    )


def test_a_nudge_outruns_nothing_unless_it_is_allowed_to(planner):
    follower = [ObstacleList([Obstacle([[-0.9, 0.02]], 0.1, velocity=(0.5, 0))])]
    for asked in (0.0, 0.3):
        problem = pose_problem(SETTINGS, np.zeros(3), Twist(asked, 0), follower)
        inputs = search(planner, problem).inputs
        assert 0 <= inputs[:, 0].min() <= inputs[:, 0].max() <= asked
        assert asked or not inputs.any()
    free = problem._replace(limits=problem.limits._replace(speed_allowance=np.float64(10)))
    assert search(planner, free).inputs[:, 0].max() > 0.31


def test_a_lower_pace_slows_the_plan(planner):
    plan = search(planner, problem_with(Obstacle([[9, 9]]))._replace(pace=np.float64(0.5)))
    assert plan.certified
    assert plan.nudged
    assert plan.inputs[:, 0] == pytest.approx(0.25)


def test_the_search_lowers_for_cuda_with_no_host_callback(planner):
    export = jax.export.export(jax.jit(planner.method.search), platforms=["cuda"])
    # Exporting refuses a callback and any custom call that is not known to be portable.
    program = export(problem_with(POST), planner.method.fresh_memory()).mlir_module()
    assert "stablehlo.while" in program
    assert not re.search(r"custom_call @\w*callback", program)
    assert not re.search("xla_cpu|inlineable|optimization_barrier", program)
