"""The default method: search with the tube's widths held fixed, check, and repeat if need be."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.kernels import blank, choose, one_kernel, product
from linrax_ros.safety.check import certify
from linrax_ros.safety.linearized.feedback import plan_gains
from linrax_ros.safety.linearized.finder import Finder, Found, Hint
from linrax_ros.safety.linearized.trial import Widths
from linrax_ros.safety.problem import Plan, Problem, Values
from linrax_ros.safety.rollout import KNOTS, Course, Nudge, beside_nominal, knot_weights, set_course
from linrax_ros.safety.settings import Settings

# Rounds of search and check: in real time, and with time to spare.
_ROUNDS = 2, 6
# A tube has run away once it is a metre wider than this many times its start.
_RUNAWAY = 10
_SOFTEST = 0.4


class Memory(NamedTuple):
    """What one cycle leaves for the next."""

    hint: Hint
    firmness: Array  # scales the feedback; lowered where the tube runs away
    caution: Array  # the least cut; raised where that is not enough


class _Round(NamedTuple):
    left: Array
    again: Array
    memory: Memory
    plan: Plan
    cost: Array


class Linearized:
    """See `problem.Method`."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._find = settings, Finder(settings)
        self._set_course = one_kernel(partial(set_course, settings))
        self._gains = one_kernel(partial(plan_gains, settings))
        self._certify = one_kernel(partial(certify, settings))
        self._review = one_kernel(_review)

    def fresh_memory(self) -> Memory:
        periods, inputs = self._settings.periods, len(self._settings.input_lower)
        zeros: Callable[..., Values] = np.zeros
        nudge = Nudge(zeros((KNOTS, inputs)), zeros(()))
        widths = Widths(zeros((periods + 1, 4)), zeros(periods))
        hint = Hint(nudge, widths, searches=zeros((), int))
        return Memory(hint, firmness=zeros(()) + 1, caution=zeros(()))

    def search(self, problem: Problem, memory: Memory) -> tuple[Plan, Memory]:
        course = self._set_course(problem)

        def play(last: _Round) -> _Round:
            floored = course._replace(least_cut=jnp.maximum(course.least_cut, last.memory.caution))
            found = self._find(floored, last.memory.hint)
            return self._review(problem, last, found, self._judge(course, last.memory, found))

        nothing = blank(self._judge, course, memory, self._find.nothing(course, memory.hint))
        rounds, cold = jnp.where(problem.real_time, *_ROUNDS), memory.hint.searches == 0
        # A cold search first learns the widths from the nominal's tube. A cold stop ends there.
        rounds = jnp.where(cold & problem.stop_now, 1, rounds + cold)
        first = _Round(rounds, jnp.array(True), memory, nothing, jnp.zeros(()))
        last = lax.while_loop(lambda state: state.again, play, first)
        return last.plan, self._one_period_on(last.memory)

    def _judge(self, course: Course, memory: Memory, found: Found) -> Plan:
        problem, (knots, cut) = course.problem, found.best.nudge
        states, inputs = found.best.rollout[:2]
        plan = self._certify(
            problem, states, inputs, self._gains(course, states, inputs, memory.firmness)
        )
        changed = jnp.any(knots != 0) | (cut > 0)
        return beside_nominal(problem, plan, found.nominal.rollout, changed)

    def _one_period_on(self, memory: Memory) -> Memory:
        (knots, cut), share = memory.hint.nudge, 1 / self._settings.periods
        shift = jnp.asarray(knot_weights(np.linspace(0, 1, KNOTS) + share))
        cut = jnp.where(cut > memory.caution, jnp.minimum(cut + share, 1), 0)
        caution = jnp.maximum(memory.caution - share / 2, 0)
        firmness = jnp.minimum(memory.firmness * (1 + share / 8), 1)
        hint = memory.hint._replace(nudge=Nudge(product(shift, knots), cut))
        return Memory(hint, firmness, caution)


def _review(problem: Problem, last: _Round, found: Found, plan: Plan) -> _Round:
    """Learn from a checked plan, keep the better one, and say whether to search again."""
    memory, best, sizes = last.memory, found.best, plan.octagon.max(axis=1)
    tame = plan.certified | (sizes < _RUNAWAY * sizes[0] + 1)
    known = tame.all() & plan.verdict.bounded
    widths = choose(known, Widths(plan.octagon, plan.sweep), memory.hint.widths)
    # No nudge mends a tube that runs away or cannot settle. Softer feedback or an early stop may.
    softens = ~known & (memory.firmness > _SOFTEST)
    firmness = jnp.where(softens, memory.firmness / 2, memory.firmness)
    earlier = jnp.clip(1 - 0.9 * tame.mean(), memory.caution + 0.1, 1)
    caution = jnp.where(softens | (known & plan.verdict.at_rest), memory.caution, earlier)

    drift = jnp.abs(widths.octagon - memory.hint.widths.octagon).max()
    loose = ~problem.real_time & plan.nudged & (drift > 0.01 * widths.octagon.max())
    again = (last.left > 1) & (~plan.certified | (loose & (plan.clearance > 0.005)))
    worse = last.plan.certified & (~plan.certified | (best.cost >= last.cost))
    kept, cost = choose(worse, (last.plan, last.cost), (plan, best.cost))
    hint = Hint(best.nudge, widths, memory.hint.searches + 1)
    return _Round(last.left - 1, again, Memory(hint, firmness, caution), kept, cost)
