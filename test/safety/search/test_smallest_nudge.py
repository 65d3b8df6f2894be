import re

import jax
import jax.export
import numpy as np
import pytest
from support.planning import plan_with

from linrax_ros.safety import Obstacle, Trajectory, Twist
from linrax_ros.safety.planner import pose_problem

COAST = Trajectory([0], [[0, 0]])


def test_a_safe_nominal_comes_back_unchanged(car):
    inputs = np.c_[np.linspace(0.5, -0.5, 75), np.linspace(0.05, -0.1, 75)]
    nominal, post = Trajectory(0.02 * np.arange(75), inputs), Obstacle([(2, 1.5)], 0.2)
    plan = plan_with(car, [0, 0, 0, 2], nominal, [post], end_at_rest=False)[1]
    assert plan.certified
    assert not plan.nudged
    np.testing.assert_array_equal(plan.inputs, inputs)
    np.testing.assert_array_equal(plan.nudge, [0, 0])


@pytest.mark.parametrize("offset", [0, 0.1, -0.3])
def test_the_tube_only_just_clears(car, offset):
    post = Obstacle([(3, offset)], 0.25)
    plan = plan_with(car, [0, 0, 0, 3], COAST, [post], end_at_rest=False)[1]
    assert plan.certified
    assert 0 < plan.clearance < 0.02
    assert plan.states[-1, 0] > 4
    assert plan.states[-1, 1] * offset <= 0


def test_a_hopeless_nominal_is_not_certified(car):
    plan = plan_with(car, [0, 0, 0, 6], COAST, [Obstacle([(1, -9), (1, 9)])])[1]
    assert not plan.certified
    assert not plan.verdict.clear


def test_the_stop_at_the_end_does_not_slow_a_clear_way(car):
    plan = plan_with(car, [0, 0, 0, 3], Twist(3, 0))[1]
    assert plan.certified
    assert not plan.nudged
    np.testing.assert_allclose(plan.states[:40, 3], 3)
    assert abs(plan.states[-1, 3]) < 0.01


def test_the_whole_cycle_lowers_for_cuda_with_no_host_callback(car):
    method = car.planner.method
    problem = pose_problem(car.settings, np.zeros(4), COAST, ())
    leaves, structure = jax.tree.flatten((problem, method.fresh_memory()))
    search = jax.jit(lambda *flat: jax.tree.leaves(method.search(*structure.unflatten(flat))))
    text = jax.export.export(search, platforms=["cuda"])(*leaves).mlir_module()
    assert "stablehlo.while" in text
    assert re.findall(r"custom_call @\w*callback|stablehlo\.(?:outfeed|infeed|send)", text) == []
    assert not re.search("xla_cpu|inlineable|optimization_barrier", text)
