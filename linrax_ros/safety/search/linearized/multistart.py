"""One round's search for a nudge: from one start after another, until one is good enough."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.kernels import blank, choose, one_kernel
from linrax_ros.safety.problem import Guide, Problem, Values
from linrax_ros.safety.search.guidance import HOLD_HYSTERESIS, TWIST_HOLD
from linrax_ros.safety.search.linearized.aiming import nearly_fits, stopping_short
from linrax_ros.safety.search.linearized.candidate import Candidate, Widths
from linrax_ros.safety.search.linearized.descent import Descent
from linrax_ros.safety.search.linearized.seeds import best_seeds
from linrax_ros.safety.search.rollout import Nudge, RolloutSetup
from linrax_ros.safety.settings import Settings

_HOLD, _NOMINAL, _WARM, _SWERVE, _AIM, _SAFEST, _DONE = range(7)
# LP steps from each start, and their first trust radius: in real time, and with time to spare.
_STEPS = np.array([[0, 0, 1, 3, 2, 1], [0, 0, 10, 10, 2, 6]])
_TRUST = np.array([[0, 0, 0.3, 0.6, 0.1, 0.6], [0, 0, 1, 1, 0.1, 1]])
# Shares of the nominal's progress lost, from which a plan counts as slow, and as stalled.
_SLOW, _STALL = 0.03, 0.4
_COSTLY = 1e-3  # a nudge of bare inputs above this cost may be on the wrong side of an obstacle


class WarmStart(NamedTuple):
    """What earlier searches have learnt."""

    nudge: Nudge
    widths: Widths
    searches: Array  # 0 until the widths are known
    hurried: Values  # any clear plan will do this time


class Found(NamedTuple):
    nominal: Candidate
    best: Candidate
    held: Array  # both are a twist that goes on unchanged, and stops early only in the plan


class _State(NamedTuple):
    stage: Array
    starts: tuple[Nudge, ...]  # one for each stage
    aim_cost: Array  # of the cheapest candidate that nearly fits, from which `_AIM` starts
    found: Found


class MultiStart:
    """Each start is tried only if those before it left reason to."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._descend = settings, Descent(settings)
        self._best_seeds = one_kernel(partial(best_seeds, settings))
        self._absorb = one_kernel(partial(_absorb, settings))

    def nothing(self, setup: RolloutSetup, warm_start: WarmStart) -> Found:
        candidate = blank(self._descend.try_nudge, setup, warm_start.widths, warm_start.nudge)
        return Found(candidate, candidate, jnp.array(False))

    def __call__(self, setup: RolloutSetup, warm_start: WarmStart) -> Found:
        problem = setup.problem
        untouched = Nudge(jnp.zeros_like(warm_start.nudge.knots), setup.least_cut)
        warm = warm_start.nudge._replace(cut=jnp.maximum(warm_start.nudge.cut, setup.least_cut))
        pace = jnp.where(problem.real_time, 0, 1)

        def with_seeds(state: _State) -> tuple[Nudge, ...]:
            nominal, best, _ = state.found
            stalled = problem.real_time & (best.lost > nominal.lost + _STALL)
            swerve, safest = self._best_seeds(
                setup, warm_start.widths, warm_start.searches, stalled
            )
            return (*state.starts[:_SWERVE], swerve, state.starts[_AIM], safest)

        def attempt(state: _State) -> _State:
            stage = state.stage
            nudge = jax.tree.map(partial(lax.select_n, stage), *state.starts)
            steps, trust = jnp.asarray(_STEPS)[pace, stage], jnp.asarray(_TRUST)[pace, stage]
            candidate = self._descend(setup, warm_start.widths, nudge, steps, trust)
            state = self._absorb(setup, warm_start, state, candidate)
            starts = lax.cond(state.stage == _SWERVE, with_seeds, lambda kept: kept.starts, state)
            return state._replace(starts=starts)

        hold = _hold(self._settings, setup, warm_start)
        starts = hold, untouched, warm, warm, warm, warm
        first = _State(
            jnp.where(hold.cut > setup.least_cut, _HOLD, _NOMINAL),
            starts,
            jnp.array(jnp.inf),
            self.nothing(setup, warm_start),
        )
        return lax.while_loop(lambda state: state.stage < _DONE, attempt, first).found


def is_costly(problem: Problem, nominal: Candidate, best: Candidate) -> Array:
    """Might another way round do much better?"""
    guided = problem.reference.guide != Guide.INPUTS
    return jnp.where(guided, best.lost > nominal.lost + _SLOW, best.cost > _COSTLY)


def _hold(settings: Settings, setup: RolloutSetup, warm_start: WarmStart) -> Nudge:
    """Return the cut with which a twist goes on for `TWIST_HOLD`, or 0 if that does not apply."""
    problem, (knots, cut) = setup.problem, warm_start.nudge
    seconds = TWIST_HOLD * jnp.where(jnp.any(knots != 0) | (cut > 0), HOLD_HYSTERESIS, 1)
    speed = jnp.abs(setup.guidance.speeds[0])
    # A slow vehicle needs the room to step aside, however long that takes.
    seconds += jnp.minimum(problem.limits.half_width / (speed + 1e-9), TWIST_HOLD / 2)
    seconds += speed * setup.braking.max() + setup.settling
    applies = (
        (problem.reference.guide == Guide.TWIST) & problem.real_time & problem.limits.end_at_rest
    )
    applies &= ~problem.capsules.any_moves & (warm_start.searches > 0)
    return Nudge(0 * knots, applies * (1 - seconds / (setup.span * settings.control_period)))


def _absorb(
    settings: Settings,
    setup: RolloutSetup,
    warm_start: WarmStart,
    state: _State,
    candidate: Candidate,
) -> _State:
    """Keep the candidate if it is the best so far, and choose the next stage."""
    problem, stage, (nominal, best, _) = setup.problem, state.stage, state.found
    # Aiming pays off later, so its own merit understates it.
    wins = (
        (stage <= _NOMINAL) | (candidate.merit < best.merit) | ((stage == _AIM) & candidate.clear)
    )
    nominal, best = choose(stage <= _NOMINAL, candidate, nominal), choose(wins, candidate, best)

    guided = problem.reference.guide != Guide.INPUTS
    fits = problem.real_time & guided & nearly_fits(candidate, warm_start.widths)
    aim_cost, aim = choose(
        fits & (stage > _NOMINAL) & (candidate.cost < state.aim_cost),
        (candidate.cost, stopping_short(settings, setup, candidate)),
        (state.aim_cost, state.starts[_AIM]),
    )
    costly = is_costly(problem, nominal, best) & ~warm_start.hurried
    last_resort = jnp.where(best.clear, _DONE, _SAFEST)
    held = (stage == _HOLD) & candidate.clear & jnp.all(candidate.shortfall <= 0)
    following: list[Array] = [
        jnp.where(held, _DONE, _NOMINAL),
        jnp.where(~best.clear & (warm_start.searches > 0), _WARM, _DONE),
        jnp.where(~best.clear | costly, _SWERVE, _DONE),
        jnp.where((~best.clear | costly) & (aim_cost < best.merit), _AIM, last_resort),
        last_resort,
        jnp.array(_DONE),
    ]
    starts = (*state.starts[:_AIM], aim, state.starts[_SAFEST])
    return _State(jnp.stack(following)[stage], starts, aim_cost, Found(nominal, best, held))
