"""One step of the search as an LP: the cheapest change that clears the linearised obstacles."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree

from linrax_ros.safety.problem import Guide
from linrax_ros.safety.search.linearized.candidate import PENALTY_PER_METRE, Candidate, Prices
from linrax_ros.safety.search.rollout import Nudge, RolloutSetup

# An LP sees the quadratic cost as chords that end at these shares of the trust radius.
_CHORD_ENDS = np.array([0.1, 0.35, 1.0])
_SIGNS = np.array([1.0, -1.0])[:, None, None]
_CUT_RADIUS = 0.2  # the trust radius of the cut, as a share of the span
# The trust radius is at least this multiple of what would clear the worst row, up to a cap.
_CLEARING_HEADROOM, _MOST_CLEARING_RADIUS = 2.5, 0.4
# Its floor: bare inputs are refined to the smallest nudge, whereas a tracked nominal must react.
_LEAST_RADIUS_BARE, _LEAST_RADIUS = 1e-6, 0.04
_LAG_DEADBAND = 3e-3  # of the nominal's progress; less counts as on schedule
_CONVERGED = 0.01  # a step that saves less than this share of the cost ends the descent


class Program(NamedTuple):
    """Its variables are the lengths of the cost's chords, then a penalised slack for each row."""

    cost: Array
    rows: Array
    limits: Array
    upper: Array


def pose_program(
    setup: RolloutSetup,
    candidate: Candidate,
    trust: Array,
    position_slopes: Array,
    lag_slopes: Array,
) -> Program:
    """Take the slopes of the positions (N + 1, 2, variables) and of the lag (3 N, variables)."""
    problem = setup.problem
    gap_slopes = jnp.sum(candidate.normals[:, :, None] * position_slopes[candidate.samples], axis=1)
    leverage = jnp.abs(gap_slopes[:, :-1]).sum(axis=1)
    needed = jnp.minimum(
        _CLEARING_HEADROOM * jnp.max(candidate.shortfall / (leverage + 1e-9)), _MOST_CLEARING_RADIUS
    )
    least = jnp.where(problem.reference.guide == Guide.INPUTS, _LEAST_RADIUS_BARE, _LEAST_RADIUS)
    radius = jnp.maximum(jnp.maximum(trust * jnp.abs(candidate.nudge.knots).max(), needed), least)
    lengths, slopes = _chords(setup, candidate.nudge, radius)
    # Lag is priced only where the vehicle is, or would fall, behind: haste earns nothing.
    signed = _SIGNS * lag_slopes
    behind = (candidate.rollout.lag > _LAG_DEADBAND / (3 * setup.span))[:, None]
    lag_price = jnp.where(behind, signed, jnp.maximum(signed, 0)).sum(axis=1, keepdims=True)
    slopes += Prices.of(setup).lag * lag_price

    rows = len(gap_slopes)
    effects = jnp.broadcast_to(_SIGNS * gap_slopes[:, None, None], (rows, *slopes.shape))
    return Program(
        cost=jnp.concatenate([slopes.ravel(), np.full(rows, PENALTY_PER_METRE)]),
        rows=-jnp.concatenate([effects.reshape(rows, -1), np.eye(rows)], axis=1),
        limits=-candidate.shortfall,
        upper=jnp.concatenate([lengths.ravel(), np.full(rows, np.inf)]),
    )


def take_step(candidate: Candidate, cost: Array, x: Array, solved: Array) -> tuple[Nudge, Array]:
    """Return the nudge that the solution `x` stands for, and whether it is worth trying."""
    rows, spent = len(candidate.shortfall), cost * x
    gain = PENALTY_PER_METRE * jnp.maximum(candidate.shortfall, 0).sum() - spent.sum()
    settled = (
        candidate.clear
        & (candidate.merit == candidate.cost)
        & (-spent[:-rows].sum() < _CONVERGED * candidate.cost)
    )
    now, unravel = ravel_pytree(candidate.nudge)
    change = jnp.sum(_SIGNS * x[:-rows].reshape(2, len(_CHORD_ENDS), -1), axis=(0, 1))
    nudge = unravel(now + change)
    nudge = nudge._replace(cut=jnp.where(nudge.cut < 1e-9, 0, nudge.cut))
    return nudge, solved & (gain > 0) & ~settled


def _chords(setup: RolloutSetup, nudge: Nudge, radius: Array) -> tuple[Array, Array]:
    """Return the lengths and slopes (2, chords, variables) of the cost, upwards and downwards."""
    problem, (knots, cut), signs = setup.problem, nudge, _SIGNS
    prices = Prices.of(setup)
    ends = radius * np.concatenate([[0], _CHORD_ENDS])[:, None, None]
    # A chord that would step over zero ends on it, so that a spent nudge vanishes exactly.
    to_zero = -signs[..., None] * knots
    steps_over = (to_zero > jnp.roll(ends, 1, axis=0)) & (to_zero < ends) & (prices.size > 0)
    ends = jnp.where(steps_over & (to_zero > 1e-9), to_zero, ends)
    lengths = jnp.diff(ends, axis=1)
    slopes = jnp.diff(prices.of_knots(knots + signs[..., None] * ends), axis=1) / lengths
    # More haste than the nominal's would be clipped, and a step spent on it lost.
    useful = jnp.minimum(ends, jnp.maximum(to_zero, 0))
    lengths = jnp.diff(jnp.where(_in_vain(setup), useful, ends), axis=1)

    # Without a planned stop the rollout does not depend on the cut, so only a seed can start one.
    later = jnp.where(problem.limits.end_at_rest | (cut > 0), 1 - cut, 0)
    room = jnp.minimum(jnp.stack([later, jnp.maximum(cut - setup.least_cut, 0)]), _CUT_RADIUS)
    first = (np.arange(len(_CHORD_ENDS)) == 0)[:, None]
    shape = (2, len(_CHORD_ENDS), -1)
    return (
        jnp.concatenate([lengths.reshape(shape), room[:, None, None] * first], axis=2),
        jnp.concatenate([slopes.reshape(shape), signs * prices.cut * np.ones_like(first)], axis=2),
    )


def _in_vain(setup: RolloutSetup) -> Array:
    """Return (2, 1, 1, m): whether a knot above zero, or below, asks for a speed that is barred."""
    speeds, effect = setup.guidance.speeds, _SIGNS[..., None] * setup.restraint.speed_signs
    barred = ((effect > 0) & jnp.all(speeds >= 0)) | ((effect < 0) & jnp.all(speeds <= 0))
    return barred & (setup.problem.limits.speed_allowance == 0)
