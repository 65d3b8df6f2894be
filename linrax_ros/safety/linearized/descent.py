"""Shrink a nudge, or push it clear of the obstacles, by a sequence of linear programs."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.flatten_util import ravel_pytree

from linrax_ros.lp import linprog
from linrax_ros.safety.linearized.trial import PENALTY_PER_METRE, Prices, Trial, Widths, try_nudge
from linrax_ros.safety.problem import Guide
from linrax_ros.safety.rollout import Course, Nudge, roll_out
from linrax_ros.safety.settings import Settings

# An LP sees the quadratic cost as chords that end at these shares of the trust radius.
_CHORD_ENDS = np.array([0.1, 0.35, 1.0])
_CUT_RADIUS = 0.2
_MOST_PIVOTS = 200


def descend(
    settings: Settings, course: Course, widths: Widths, nudge: Nudge, steps: Array, trust: Array
) -> Trial:
    """Return the best trial among `nudge` and up to `steps` LP steps from it.

    `trust` is the first step's radius, as a share of the largest knot.
    """

    def iterate(carry: tuple) -> tuple:
        count, nudge, best, _ = carry
        trial = try_nudge(settings, course, widths, nudge)
        best = choose((count == 0) | (trial.merit < best.merit), trial, best)
        nudge, promising = lax.cond(
            count < steps,
            lambda: _step(settings, course, trial, trust * 0.7**count),
            lambda: (nudge, jnp.array(False)),
        )
        return count + 1, nudge, best, promising

    first = (0, nudge, blank_trial(settings, course, widths, nudge), jnp.array(True))
    return lax.while_loop(lambda carry: carry[3], iterate, first)[2]


def choose(condition: Array, first: Trial, second: Trial) -> Trial:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), first, second)


def blank_trial(settings: Settings, course: Course, widths: Widths, nudge: Nudge) -> Trial:
    """Return zeros in the shape of a trial, to start a loop with."""
    return blank(lambda: try_nudge(settings, course, widths, nudge))


def blank(function):  # type: ignore[no-untyped-def]
    return jax.tree.map(lambda like: jnp.zeros(like.shape, like.dtype), jax.eval_shape(function))


def _step(settings: Settings, course: Course, trial: Trial, trust: Array) -> tuple[Nudge, Array]:
    """Solve "the cheapest change that clears the linearised obstacles". Is it worth a trial?"""
    problem = course.problem
    now, unravel = ravel_pytree(trial.nudge)

    def outcome(vector: Array) -> tuple[Array, Array]:
        rollout = roll_out(settings, course, unravel(vector))
        return rollout.states[:, :2], rollout.lag

    position_slopes, lag_slopes = jax.jacfwd(outcome)(now)
    gap_slopes = jnp.sum(trial.normals[:, :, None] * position_slopes[trial.samples], axis=1)

    leverage = jnp.abs(gap_slopes[:, :-1]).sum(axis=1)
    needed = jnp.minimum(2.5 * jnp.max(trial.shortfall / (leverage + 1e-9)), 0.4)
    least = jnp.where(problem.reference.guide == Guide.INPUTS, 1e-6, 0.04)
    radius = jnp.maximum(jnp.maximum(trust * jnp.abs(trial.nudge.knots).max(), needed), least)
    signs = jnp.array([1.0, -1.0])[:, None, None]
    lengths, slopes = _chords(course, trial, signs, radius)
    # Lag is priced only where the vehicle is, or would fall, behind: haste earns nothing.
    signed = signs * lag_slopes
    behind = (trial.rollout.lag > 1e-3 / settings.periods)[:, None]
    lag_price = jnp.where(behind, signed, jnp.maximum(signed, 0)).sum(axis=1, keepdims=True)
    slopes += Prices.of(problem).lag * lag_price

    rows = len(gap_slopes)
    effects = jnp.broadcast_to(signs * gap_slopes[:, None, None], (rows, *slopes.shape))
    solution, kind = linprog(
        jnp.concatenate([slopes.ravel(), jnp.full(rows, PENALTY_PER_METRE)]),
        -jnp.concatenate([effects.reshape(rows, -1), jnp.eye(rows)], axis=1),
        -trial.shortfall,
        bounds=(0.0, jnp.concatenate([lengths.ravel(), jnp.full(rows, jnp.inf)])),
        max_iterations=_MOST_PIVOTS,
    )
    change = jnp.sum(signs * solution.x[:-rows].reshape(slopes.shape), axis=(0, 1))
    gain = PENALTY_PER_METRE * jnp.maximum(trial.shortfall, 0).sum() - solution.fun
    settled = (
        trial.clear
        & (trial.merit == trial.cost)
        & (-jnp.sum(slopes.ravel() * solution.x[:-rows]) < 0.01 * trial.cost)
    )
    nudge = unravel(now + change)
    nudge = nudge._replace(cut=jnp.where(nudge.cut < 1e-9, 0, nudge.cut))
    return nudge, kind.success & (gain > 0) & ~settled


def _chords(course: Course, trial: Trial, signs: Array, radius: Array) -> tuple[Array, Array]:
    """Return the lengths and slopes (2, chords, variables) of the cost, upwards and downwards."""
    problem, (knots, cut) = course.problem, trial.nudge
    prices = Prices.of(problem)
    ends = radius * np.concatenate([[0], _CHORD_ENDS])[:, None, None]
    # A chord that would step over zero ends on it, so that a spent nudge vanishes exactly.
    to_zero = -signs[..., None] * knots
    steps_over = (to_zero > jnp.roll(ends, 1, axis=0)) & (to_zero < ends) & (prices.size > 0)
    ends = jnp.where(steps_over & (to_zero > 1e-9), to_zero, ends)
    lengths = jnp.diff(ends, axis=1)
    slopes = jnp.diff(prices.of_knots(knots + signs[..., None] * ends), axis=1) / lengths

    # Without a planned stop the rollout does not depend on the cut, so only a seed can start one.
    later = jnp.where(problem.limits.end_at_rest | (cut > 0), 1 - cut, 0)
    room = jnp.minimum(jnp.stack([later, jnp.where(problem.stop_now, 0, cut)]), _CUT_RADIUS)
    first = (np.arange(len(_CHORD_ENDS)) == 0)[:, None]
    shape = (2, len(_CHORD_ENDS), -1)
    return (
        jnp.concatenate([lengths.reshape(shape), room[:, None, None] * first], axis=2),
        jnp.concatenate([slopes.reshape(shape), signs * prices.cut * np.ones_like(first)], axis=2),
    )
