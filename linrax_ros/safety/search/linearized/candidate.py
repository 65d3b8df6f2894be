"""How good a nudge is, with the tube's widths held at their last known values."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.safety.certificate.clearance import Gaps, nearer, obstacle_gaps, sweep_of, view_gaps
from linrax_ros.safety.problem import Guide
from linrax_ros.safety.search.rollout import KNOTS, Nudge, Rollout, RolloutSetup, roll_out
from linrax_ros.safety.settings import Settings

# The worst gap on each side, in each of this many stretches of the span, makes one LP row.
STRETCHES = 12
PENALTY_PER_METRE = 60.0
# Metres left ahead of a stop, and the price of lost progress. A one-way vehicle cannot undo a
# stall, so it keeps the room to steer round, and pays more to go round in the first place.
_STAND_OFF, _ONE_WAY_STAND_OFF = 0.1, 0.6
_LAG_PRICE, _ONE_WAY_LAG_PRICE = 4.0, 10.0
# See `Prices`. With bare inputs nothing prices lost progress, so the cut's price must.
_SIZE_PRICE, _CUT_PRICE, _BARE_CUT_PRICE = 0.3, 2.0, 10
_TOUCH_PENALTY = 1e3  # puts any candidate that touches behind all that are clear
_FAR = 1e3  # metres; stands for no obstacle, since an LP takes no infinity
# Metres of margin for the linearisation's error, and more in closed loop for the next cycle's.
_LEAST_MARGIN, _CLOSED_LOOP_MARGIN = 0.002, 0.003
_MARGIN_RAMP = 0.4  # seconds over which the margin comes in
# The trapezoid rule, so that summing over knots averages over time.
KNOT_SHARES = np.array([0.5, *[1.0] * (KNOTS - 2), 0.5])[:, None] / (KNOTS - 1)


class Widths(NamedTuple):
    octagon: Array  # (N + 1, 4)
    sweep: Array  # (N,)
    heading_error: Array  # (N,)


class Prices(NamedTuple):
    """The cost is the nudge's mean square plus these multiples of other things."""

    size: Array  # of the mean absolute nudge: a small gain does not start a turn
    lag: Array  # of the share of progress lost: going round beats stopping
    cut: Array  # of the share of the span cut: slowing early beats braking late

    @classmethod
    def of(cls, setup: RolloutSetup) -> "Prices":
        # Bare inputs say nothing about progress, so for them the smallest change wins.
        guided = setup.problem.reference.guide != Guide.INPUTS
        lag = jnp.where(setup.one_way, _ONE_WAY_LAG_PRICE, _LAG_PRICE)
        return cls(
            jnp.where(guided, _SIZE_PRICE, 0),
            jnp.where(guided, lag, 0),
            jnp.where(guided, _CUT_PRICE, _BARE_CUT_PRICE),
        )

    def of_knots(self, knots: Array) -> Array:
        return (knots**2 + self.size * jnp.abs(knots)) * KNOT_SHARES


class Candidate(NamedTuple):
    """A nudge, rolled out and measured."""

    nudge: Nudge
    rollout: Rollout
    cost: Array
    merit: Array  # the cost plus penalties; lower is better
    clear: Array
    gaps: Array  # (N,) the least in each period
    shortfall: Array  # (2 STRETCHES,) metres by which each row misses the gap aimed for
    samples: Array  # (2 STRETCHES,) the sample that each row moves
    normals: Array  # (2 STRETCHES, 2) the direction in which it should move

    @property
    def lost(self) -> Array:
        return lost_progress(self.rollout)


def lost_progress(rollout: Rollout) -> Array:
    return jnp.maximum(rollout.lag, 0).sum()


def cost_of(setup: RolloutSetup, nudge: Nudge, rollout: Rollout) -> Array:
    prices = Prices.of(setup)
    slowing = prices.lag * lost_progress(rollout) + prices.cut * nudge.cut
    return prices.of_knots(nudge.knots).sum() + slowing


def try_nudge(settings: Settings, setup: RolloutSetup, widths: Widths, nudge: Nudge) -> Candidate:
    problem, periods = setup.problem, settings.periods
    rollout = roll_out(settings, setup, nudge)
    times = settings.control_period * jnp.arange(periods + 1)
    sweep = sweep_of(problem.limits, rollout.states, *widths, times)
    gaps = nearer(obstacle_gaps(sweep, problem.capsules), view_gaps(sweep, problem.capsules))

    facing = -(gaps.normal_x * sweep.ahead[0] + gaps.normal_y * sweep.ahead[1])
    margin = _margin(setup, times[1:], jnp.arange(1, periods + 1) / setup.span, facing)
    # The last stretch goes on to the end of the horizon.
    stretches = jnp.minimum(np.arange(periods) // jnp.ceil(setup.span / STRETCHES), STRETCHES - 1)
    inside = stretches == np.arange(STRETCHES)[:, None]
    spare = jnp.where(inside, jnp.minimum(gaps.gap - margin, _FAR)[:, None], _FAR)
    worst, shortfall = jnp.argmin(spare, axis=2), -spare.min(axis=2).ravel()
    sides = np.arange(2)[:, None]
    picked = Gaps(margin[sides, worst].ravel(), *(part[sides, worst].ravel() for part in gaps[1:]))
    samples = worst.ravel() + 1

    cost, clear = cost_of(setup, nudge, rollout), jnp.all(gaps.gap > 0)
    # Half the margin is given up freely, or no step along a curved obstacle would count as a gain.
    missed = jnp.maximum(shortfall - picked.gap / 2, 0).sum()
    merit = jnp.nan_to_num(
        cost + PENALTY_PER_METRE * missed + jnp.where(clear, 0, _TOUCH_PENALTY), nan=jnp.inf
    )
    normals = jnp.stack([picked.normal_x, picked.normal_y], axis=1)
    return Candidate(
        nudge, rollout, cost, merit, clear, gaps.gap.min(axis=0), shortfall, samples, normals
    )


def _margin(setup: RolloutSetup, times: Array, shares: Array, facing: Array) -> Array:
    """The gap to aim for. In closed loop it leaves room for the next measurement to differ."""
    problem = setup.problem
    jump = jnp.where(
        problem.real_time, problem.limits.measurement_error[:2].max() + _CLOSED_LOOP_MARGIN, 0
    )
    # A vehicle that stops nose to nose with something has no room left to steer round it.
    room = jnp.where(setup.one_way, _ONE_WAY_STAND_OFF, _STAND_OFF)
    stand_off = jnp.where(problem.real_time, room, 0) * facing**2 * jnp.minimum(shares, 1) ** 4
    # The first moments cannot be moved, and asking would only waste input.
    return (_LEAST_MARGIN + jump) * jnp.minimum(times / _MARGIN_RAMP, 1) + stand_off
