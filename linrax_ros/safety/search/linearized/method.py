"""The default method: search with the tube's widths held fixed, check, and repeat if need be."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.kernels import blank, choose, one_kernel, product
from linrax_ros.safety.certificate.immediate import compose_check
from linrax_ros.safety.problem import Method, Plan, Problem, Values
from linrax_ros.safety.search.linearized.candidate import Widths
from linrax_ros.safety.search.linearized.feedback import plan_gains
from linrax_ros.safety.search.linearized.multistart import Found, MultiStart, WarmStart, is_costly
from linrax_ros.safety.search.rollout import (
    KNOTS,
    Nudge,
    RolloutSetup,
    beside_nominal,
    end_of,
    knot_weights,
    set_up_rollouts,
)
from linrax_ros.safety.settings import Settings

# Rounds of search and check: in real time, and with time to spare.
_ROUNDS = 2, 6
# A tube has run away once it is a metre wider than this many times its start.
_RUNAWAY = 10
_LEAST_GAIN_SCALE = 0.4  # feedback is halved while above this; less would not hold the tube
# After a runaway, the plan stops within this share of its tame part, and at least this earlier.
_TAME_SHARE, _LEAST_CUT_STEP = 0.9, 0.1
# Spans in which a raised cut is given back, and a softened gain grows by a factor of e.
_CUT_RECOVERY, _GAIN_RECOVERY = 2, 8
# Offline, search again while the widths moved by this share and these metres are left to gain.
_WIDTH_TOLERANCE, _SPARE_CLEARANCE = 0.01, 0.005


class Memory(NamedTuple):
    """What one cycle leaves for the next."""

    warm_start: WarmStart
    gain_scale: Array  # scales the feedback; lowered where the tube runs away
    least_cut: Array  # raised where that is not enough


class _Round(NamedTuple):
    left: Array
    again: Array
    memory: Memory
    plan: Plan
    cost: Array


class Linearized(Method):
    """Plays rounds of search and check, until a plan is certified."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._find = settings, MultiStart(settings)
        self._set_up = one_kernel(partial(_set_up, settings))
        self._gains = one_kernel(partial(_gains, settings))
        self._certify = compose_check(settings)
        self._review = one_kernel(_review)

    def fresh_memory(self) -> Memory:
        periods, inputs = self._settings.periods, len(self._settings.input_lower)
        zeros: Callable[..., Values] = np.zeros
        nudge = Nudge(zeros((KNOTS, inputs)), zeros(()))
        widths = Widths(zeros((periods + 1, 4)), zeros(periods), zeros(periods))
        warm_start = WarmStart(nudge, widths, searches=zeros((), int), hurried=zeros((), bool))
        return Memory(warm_start, gain_scale=zeros(()) + 1, least_cut=zeros(()))

    def in_a_hurry(self, memory: Memory) -> Memory:
        """Return a memory with which the next search tries swerves only if nothing is clear."""
        return memory._replace(warm_start=memory.warm_start._replace(hurried=np.ones((), bool)))

    def search(self, problem: Problem, memory: Memory) -> tuple[Plan, Memory]:
        setup, memory = self._set_up(problem, memory)

        def play(last: _Round) -> _Round:
            floored = setup._replace(least_cut=jnp.maximum(setup.least_cut, last.memory.least_cut))
            found = self._find(floored, last.memory.warm_start)
            return self._review(setup, last, found, self._judge(setup, last.memory, found))

        nothing = blank(self._judge, setup, memory, self._find.nothing(setup, memory.warm_start))
        rounds, cold = jnp.where(problem.real_time, *_ROUNDS), memory.warm_start.searches == 0
        # A cold search first learns the widths from the nominal's tube. A cold stop ends there.
        rounds = jnp.where(cold & problem.stop_now, 1, rounds + cold)
        first = _Round(rounds, jnp.array(True), memory, nothing, jnp.zeros(()))
        last = lax.while_loop(lambda state: state.again, play, first)
        warm_start = last.memory.warm_start._replace(hurried=jnp.array(False))
        return last.plan, last.memory._replace(warm_start=warm_start)

    def _judge(self, setup: RolloutSetup, memory: Memory, found: Found) -> Plan:
        gains, lasts = self._gains(setup, memory, found)
        plan = self._certify(
            setup.problem, *found.best.rollout[:2], gains, end_of(self._settings, setup)
        )
        return plan._replace(lasts=lasts)


def _set_up(settings: Settings, problem: Problem, memory: Memory) -> tuple[RolloutSetup, Memory]:
    """Return what the rollouts share, and the memory moved on to the present."""
    setup = set_up_rollouts(settings, problem)
    (knots, cut), share = memory.warm_start.nudge, problem.elapsed / setup.span
    shift = knot_weights(np.linspace(0, 1, KNOTS) + share)
    cut = jnp.where(cut > memory.least_cut, jnp.minimum(cut + share, 1), 0)
    least_cut = jnp.maximum(memory.least_cut - share / _CUT_RECOVERY, 0)
    gain_scale = jnp.minimum(memory.gain_scale * (1 + share / _GAIN_RECOVERY), 1)
    warm_start = memory.warm_start._replace(nudge=Nudge(product(shift, knots), cut))
    return setup, Memory(warm_start, gain_scale, least_cut)


def _gains(
    settings: Settings, setup: RolloutSetup, memory: Memory, found: Found
) -> tuple[Array, Array]:
    """Return the gains, and for how many periods the plan lasts. Feedback begins after those.

    A plan lasts one period unless the search has settled, and has left the nominal's pace alone.
    """
    problem, (states, inputs, wanted, *_) = setup.problem, found.best.rollout
    gains = plan_gains(settings, setup, states, inputs, memory.gain_scale)
    settled = problem.real_time & (memory.warm_start.searches > 0)
    settled &= (setup.least_cut == 0) & (memory.least_cut == 0) & (problem.pace == 1)
    settled &= ~is_costly(problem, found.nominal, found.best)
    # A plan that is not nudged must not begin its stop while it is kept.
    allowed = jnp.clip(wanted, problem.limits.input_lower, problem.limits.input_upper)
    as_asked = jnp.all((inputs == allowed)[: settings.kept_periods])
    lasts = jnp.where(settled & (as_asked | _is_changed(found)), settings.kept_periods, 1)
    waits = problem.real_time & (jnp.arange(len(gains)) < lasts)
    return jnp.where(waits[:, None, None], 0, gains), lasts


def _is_changed(found: Found) -> Array:
    knots, cut = found.best.nudge
    return jnp.any(knots != 0) | ((cut > 0) & ~found.held)


def _review(setup: RolloutSetup, last: _Round, found: Found, plan: Plan) -> _Round:
    """Learn from a checked plan, keep the better one, and say whether to search again."""
    problem = setup.problem
    plan = beside_nominal(problem, plan, found.nominal.rollout, _is_changed(found))
    memory, best, sizes = last.memory, found.best, plan.octagon.max(axis=1)
    tame = plan.certified | (sizes < _RUNAWAY * sizes[0] + 1)
    known = tame.all() & plan.verdict.bounded
    widths = choose(
        known, Widths(plan.octagon, plan.sweep, plan.heading_error), memory.warm_start.widths
    )
    # No nudge mends a tube that runs away or cannot settle. Softer feedback or an early stop may.
    softens = ~known & (memory.gain_scale > _LEAST_GAIN_SCALE)
    gain_scale = jnp.where(softens, memory.gain_scale / 2, memory.gain_scale)
    tame_share = jnp.minimum(tame.sum() / (setup.span + 1), 1)
    earlier = jnp.clip(1 - _TAME_SHARE * tame_share, memory.least_cut + _LEAST_CUT_STEP, 1)
    least_cut = jnp.where(softens | (known & plan.verdict.at_rest), memory.least_cut, earlier)

    drift = jnp.abs(widths.octagon - memory.warm_start.widths.octagon).max()
    loose = ~problem.real_time & plan.nudged & (drift > _WIDTH_TOLERANCE * widths.octagon.max())
    again = (last.left > 1) & (~plan.certified | (loose & (plan.clearance > _SPARE_CLEARANCE)))
    worse = last.plan.certified & (~plan.certified | (best.cost >= last.cost))
    kept, cost = choose(worse, (last.plan, last.cost), (plan, best.cost))
    warm_start = WarmStart(
        best.nudge._replace(cut=best.nudge.cut * ~found.held),
        widths,
        memory.warm_start.searches + 1,
        memory.warm_start.hurried,
    )
    return _Round(last.left - 1, again, Memory(warm_start, gain_scale, least_cut), kept, cost)
