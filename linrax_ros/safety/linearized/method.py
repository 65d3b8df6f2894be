"""The default method: search with the tube's widths held fixed, check, and repeat if need be."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.kernels import one_kernel
from linrax_ros.reach.compiled import product
from linrax_ros.safety.check import certify
from linrax_ros.safety.linearized.descent import Descent, blank, choose
from linrax_ros.safety.linearized.feedback import plan_gains
from linrax_ros.safety.linearized.seeds import best_seeds
from linrax_ros.safety.linearized.trial import Trial, Widths
from linrax_ros.safety.problem import Guide, Plan, Problem
from linrax_ros.safety.rollout import KNOTS, Course, Nudge, knot_weights, set_course
from linrax_ros.safety.settings import Settings

# A search starts in turn from these, each only if those before it left reason to.
_NOMINAL, _WARM, _SWERVE, _SAFEST = range(4)
# LP steps from each start, and rounds of search and check: in real time, and with time to spare.
_STEPS = np.array([[0, 1, 3, 1], [0, 10, 10, 6]])
_ROUNDS = 2, 6
_TRUST = np.array([[0, 0.3, 0.6, 0.6], [0, 1, 1, 1]])
# A tube has run away once it is a metre wider than this many times its start.
_RUNAWAY = 10
_SOFTEST = 0.4
_STALL = 0.4  # of the nominal's progress lost


class Memory(NamedTuple):
    """What one cycle leaves for the next."""

    nudge: Nudge
    widths: Widths
    firmness: Array  # scales the feedback; lowered where the tube runs away
    caution: Array  # the least cut; raised where that is not enough
    searches: Array  # 0 until the widths are known


class _Round(NamedTuple):
    left: Array
    again: Array
    memory: Memory
    plan: Plan
    cost: Array


class Linearized:
    """See `problem.Method`."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._descend = settings, Descent(settings)
        self._set_course = one_kernel(partial(set_course, settings))
        self._best_seeds = one_kernel(partial(best_seeds, settings))
        self._gains = one_kernel(partial(plan_gains, settings))
        self._certify = one_kernel(partial(certify, settings))
        self._review = one_kernel(_review)

    def fresh_memory(self) -> Memory:
        periods, inputs = self._settings.periods, len(self._settings.input_lower)
        nudge = Nudge(np.zeros((KNOTS, inputs)), np.zeros(()))  # type: ignore[arg-type]
        widths = Widths(np.zeros((periods + 1, 4)), np.zeros(periods))  # type: ignore[arg-type]
        return Memory(nudge, widths, np.ones(()), np.zeros(()), np.zeros((), int))  # type: ignore[arg-type]

    def search(self, problem: Problem, memory: Memory) -> tuple[Plan, Memory]:
        course = self._set_course(problem)

        def play(last: _Round) -> _Round:
            floored = course._replace(least_cut=jnp.maximum(course.least_cut, last.memory.caution))
            nominal, best = self._find(floored, last.memory)
            return self._review(
                problem, last, best, self._judge(course, last.memory, nominal, best)
            )

        trial = blank(self._descend.try_nudge, course, memory.widths, memory.nudge)
        nothing = blank(self._judge, course, memory, trial, trial)
        rounds, cold = jnp.where(problem.real_time, *_ROUNDS), memory.searches == 0
        # A cold search first learns the widths from the nominal's tube. A cold stop ends there.
        rounds = jnp.where(cold & problem.stop_now, 1, rounds + cold)
        first = _Round(rounds, jnp.array(True), memory, nothing, jnp.zeros(()))
        last = lax.while_loop(lambda state: state.again, play, first)
        return last.plan, self._one_period_on(last.memory)

    def _find(self, course: Course, memory: Memory) -> tuple[Trial, Trial]:
        """Return the nominal's trial and the best one found."""
        problem = course.problem
        least_cut = course.least_cut
        untouched = Nudge(jnp.zeros_like(memory.nudge.knots), least_cut)
        warm = memory.nudge._replace(cut=jnp.maximum(memory.nudge.cut, least_cut))
        pace = jnp.where(problem.real_time, 0, 1)

        def attempt(carry: tuple) -> tuple:
            stage, starts, nominal, best = carry
            nudge = jax.tree.map(lambda stacked: stacked[stage], starts)
            steps, trust = jnp.asarray(_STEPS)[pace, stage], jnp.asarray(_TRUST)[pace, stage]
            trial = self._descend(course, memory.widths, nudge, steps, trust)
            nominal = choose(stage == _NOMINAL, trial, nominal)
            best = choose((stage == _NOMINAL) | (trial.merit < best.merit), trial, best)

            costly = jnp.where(
                problem.reference.guide == Guide.INPUTS,
                best.cost > 1e-3,
                best.lost > nominal.lost + 0.03,
            )
            goes_on = jnp.stack(
                [~best.clear & (memory.searches > 0), ~best.clear | costly, ~best.clear, False]
            )[stage]
            stalled = problem.real_time & (best.lost > nominal.lost + _STALL)
            starts = lax.cond(
                goes_on & (stage == _WARM),
                lambda: jax.tree.map(
                    lambda old, new: jnp.concatenate([old[:_SWERVE], new]),
                    starts,
                    self._best_seeds(course, memory.widths, memory.searches, stalled),
                ),
                lambda: starts,
            )
            return jnp.where(goes_on, stage + 1, _SAFEST + 1), starts, nominal, best

        starts = jax.tree.map(lambda *parts: jnp.stack(parts), untouched, warm, warm, warm)
        nothing = blank(self._descend.try_nudge, course, memory.widths, warm)
        first = (jnp.array(_NOMINAL), starts, nothing, nothing)
        return lax.while_loop(lambda carry: carry[0] <= _SAFEST, attempt, first)[2:]

    def _judge(self, course: Course, memory: Memory, nominal: Trial, best: Trial) -> Plan:
        problem, (states, inputs, wanted, _) = course.problem, best.rollout
        gains = self._gains(course, states, inputs, memory.firmness)
        bare = problem.reference.guide == Guide.INPUTS
        allowed = jnp.clip(wanted[0], problem.limits.input_lower, problem.limits.input_upper)
        changed = (
            jnp.any(best.nudge.knots != 0) | (best.nudge.cut > 0) | jnp.any(inputs[0] != allowed)
        )
        return self._certify(problem, states, inputs, gains)._replace(
            nominal_states=nominal.rollout.states,
            nominal_inputs=jnp.where(bare, wanted, nominal.rollout.inputs),
            nudged=changed,
        )

    def _one_period_on(self, memory: Memory) -> Memory:
        (knots, cut), share = memory.nudge, 1 / self._settings.periods
        shift = jnp.asarray(knot_weights(np.linspace(0, 1, KNOTS) + share))
        cut = jnp.where(cut > memory.caution, jnp.minimum(cut + share, 1), 0)
        caution = jnp.maximum(memory.caution - share / 2, 0)
        firmness = jnp.minimum(memory.firmness * (1 + share / 8), 1)
        nudge = Nudge(product(shift, knots), cut)
        return memory._replace(nudge=nudge, firmness=firmness, caution=caution)


def _review(problem: Problem, last: _Round, best: Trial, plan: Plan) -> _Round:
    """Learn from a checked plan, keep the better one, and say whether to search again."""
    memory, sizes = last.memory, plan.octagon.max(axis=1)
    tame = plan.certified | (sizes < _RUNAWAY * sizes[0] + 1)
    known = tame.all() & plan.verdict.bounded
    widths = choose(known, Widths(plan.octagon, plan.sweep), memory.widths)
    # No nudge mends a tube that runs away or cannot settle. Softer feedback or an early stop may.
    softens = ~known & (memory.firmness > _SOFTEST)
    firmness = jnp.where(softens, memory.firmness / 2, memory.firmness)
    earlier = jnp.clip(1 - 0.9 * tame.mean(), memory.caution + 0.1, 1)
    caution = jnp.where(softens | (known & plan.verdict.at_rest), memory.caution, earlier)

    drift = jnp.abs(widths.octagon - memory.widths.octagon).max()
    loose = ~problem.real_time & plan.nudged & (drift > 0.01 * widths.octagon.max())
    again = (last.left > 1) & (~plan.certified | (loose & (plan.clearance > 0.005)))
    worse = last.plan.certified & (~plan.certified | (best.cost >= last.cost))
    kept, cost = choose(worse, (last.plan, last.cost), (plan, best.cost))
    memory = Memory(best.nudge, widths, firmness, caution, memory.searches + 1)
    return _Round(last.left - 1, again, memory, kept, cost)
