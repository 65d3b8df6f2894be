"""The check is handed plans that no search would make."""

from functools import partial

import numpy as np
from support.planning import plan_with

from linrax_ros.kernels import compile_tightly
from linrax_ros.safety import Obstacle, ObstacleList, Twist
from linrax_ros.safety.certificate.immediate import certify
from linrax_ros.safety.planner import pose_problem


def test_each_forgery_is_caught(car):
    start, post = np.array([0, 0, 0, 2.5]), Obstacle([(2.0, 0.05)], 0.2)
    settings, good = plan_with(car, start, Twist(2.5, 0), [post])
    problem = pose_problem(settings, start, Twist(2.5, 0), [ObstacleList([post])])
    check = partial(compile_tightly(partial(certify, settings)), problem)
    states, inputs, gains = good.states, good.inputs, good.gains
    assert check(states, inputs, gains).certified

    def with_nan(values):
        return np.where(np.arange(values.size).reshape(values.shape) == 41, np.nan, values)

    forgeries = {
        "the nominal itself": (good.nominal_states, good.nominal_inputs, gains),
        "states that the inputs do not reach": (states, good.nominal_inputs, gains),
        "a start elsewhere": (states + np.array([0, 2, 0, 0]), inputs, gains),
        "no feedback": (states, inputs, 0 * gains),
        "inputs past the limit": (states, np.r_[inputs[:-1], [[0, 0.5]]], gains),
        "NaN in a state": (with_nan(states), inputs, gains),
        "NaN in an input": (states, with_nan(inputs), gains),
        "NaN in a gain": (states, inputs, with_nan(gains)),
    }
    assert [name for name, forged in forgeries.items() if check(*forged).certified] == []


def test_a_plan_may_end_early_only_where_it_is_at_rest(base):
    start = np.zeros(3)
    settings, good = plan_with(base, start, Twist(0.5, 0), [])
    problem = pose_problem(settings, start, Twist(0.5, 0), [])
    check = partial(compile_tightly(partial(certify, settings)), problem)
    plans = [check(good.states, good.inputs, good.gains, ends) for ends in (-3, 20, 60, 1000)]
    assert [bool(each.verdict.at_rest) for each in plans] == [False, False, True, True]
    assert [int(each.ends) for each in plans] == [1, 20, 60, 60]
