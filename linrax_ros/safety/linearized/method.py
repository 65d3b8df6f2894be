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
_ROUNDS = np.array([2, 6])
_TRUST = np.array([[0, 0.3, 0.6, 0.6], [0, 1, 1, 1]])


class Memory(NamedTuple):
    """What one cycle leaves for the next."""

    nudge: Nudge
    widths: Widths
    searches: Array  # 0 until the widths are known


class _Round(NamedTuple):
    number: Array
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

    def fresh_memory(self) -> Memory:
        periods, inputs = self._settings.periods, len(self._settings.input_lower)
        nudge = Nudge(np.zeros((KNOTS, inputs)), np.zeros(()))  # type: ignore[arg-type]
        widths = Widths(np.zeros((periods + 1, 4)), np.zeros(periods))  # type: ignore[arg-type]
        return Memory(nudge, widths, np.zeros((), int))  # type: ignore[arg-type]

    def search(self, problem: Problem, memory: Memory) -> tuple[Plan, Memory]:
        course = self._set_course(problem)
        # A cold search spends one more round on learning the widths from the nominal's tube.
        rounds = jnp.where(problem.real_time, *_ROUNDS) + (memory.searches == 0)

        def play(last: _Round) -> _Round:
            nominal, best = self._find(course, last.memory)
            plan = self._judge(course, nominal, best)
            known = jnp.isfinite(plan.octagon.sum() + plan.sweep.sum())
            widths = choose(known, Widths(plan.octagon, plan.sweep), last.memory.widths)
            drift = jnp.abs(widths.octagon - last.memory.widths.octagon).max()
            loose = ~problem.real_time & plan.nudged & (drift > 0.01 * widths.octagon.max())
            loose &= plan.clearance > 0.005
            worse = last.plan.certified & (~plan.certified | (best.cost >= last.cost))
            kept, cost = choose(worse, (last.plan, last.cost), (plan, best.cost))
            again = (last.number + 1 < rounds) & (~plan.certified | loose)
            memory = Memory(best.nudge, widths, last.memory.searches + 1)
            return _Round(last.number + 1, again, memory, kept, cost)

        trial = blank(self._descend.try_nudge, course, memory.widths, memory.nudge)
        nothing = blank(self._judge, course, trial, trial)
        first = _Round(jnp.array(0), jnp.array(True), memory, nothing, jnp.zeros(()))
        last = lax.while_loop(lambda state: state.again, play, first)
        return last.plan, last.memory._replace(nudge=self._one_period_on(last.memory.nudge))

    def _find(self, course: Course, memory: Memory) -> tuple[Trial, Trial]:
        """Return the nominal's trial and the best one found."""
        problem = course.problem
        least_cut = problem.stop_now.astype(float)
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
            starts = lax.cond(
                goes_on & (stage == _WARM),
                lambda: jax.tree.map(
                    lambda old, new: jnp.concatenate([old[:_SWERVE], new]),
                    starts,
                    self._best_seeds(course, memory.widths, memory.searches),
                ),
                lambda: starts,
            )
            return jnp.where(goes_on, stage + 1, _SAFEST + 1), starts, nominal, best

        starts = jax.tree.map(lambda *parts: jnp.stack(parts), untouched, warm, warm, warm)
        nothing = blank(self._descend.try_nudge, course, memory.widths, warm)
        first = (jnp.array(_NOMINAL), starts, nothing, nothing)
        return lax.while_loop(lambda carry: carry[0] <= _SAFEST, attempt, first)[2:]

    def _judge(self, course: Course, nominal: Trial, best: Trial) -> Plan:
        problem, (states, inputs, wanted, _) = course.problem, best.rollout
        gains = self._gains(course, states, inputs)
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

    def _one_period_on(self, nudge: Nudge) -> Nudge:
        share = 1 / self._settings.periods
        shift = jnp.asarray(knot_weights(np.linspace(0, 1, KNOTS) + share))
        cut = jnp.where(nudge.cut > 0, jnp.minimum(nudge.cut + share, 1), 0)
        return Nudge(product(shift, nudge.knots), cut)
