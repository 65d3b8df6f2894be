"""Fresh starts for the search: swerves to the left and right, and stops, tried as one batch."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.safety.search.distances import point_gaps
from linrax_ros.safety.search.linearized.candidate import Widths, cost_of
from linrax_ros.safety.search.rollout import KNOTS, Nudge, RolloutSetup, roll_out, rough_steps
from linrax_ros.safety.search.sampling import GOLDEN_STEP, swerve_scale
from linrax_ros.safety.settings import Settings

# Steering at each knot: a long, an early and a late turn, and two lane changes.
_SWERVES = np.array(
    [
        [1, 1, 1, 1, 1, 1, 0.5, 0],
        [1, 1, 1, 0.5, 0, 0, 0, 0],
        [0, 0.5, 1, 1, 1, 1, 0.5, 0],
        [1, 1, 0, -1, -1, 0, 0, 0],
        [1, 0.6, -0.6, -0.5, 0, 0, 0, 0],
    ]
)
_SWERVE_SIZES = (0.08, 0.18, 0.35, 0.6, 1.0)  # in half-ranges, each nearly double the last
_CRAWL = np.array([-0.9, -0.5, 0, 0, 0, 0, 0, 0])  # a slow start, which tightens a swerve
_PACE_SIZES = (-0.5, -0.25, -0.1, 0.1, 0.25, 0.5)  # to let a moving obstacle by, or beat it
_CUTS = np.linspace(0.125, 1, 8)
# When stalled, each seed grows by up to this share, and its cost by up to this much.
_SIZE_JITTER, _COST_JITTER = 0.8, 2
# Per metre of overlap: averaged over the horizon, so that a late touch costs less, and at worst.
_MEAN_OVERLAP_PRICE, _WORST_OVERLAP_PRICE = 15, 5
_PROHIBITIVE = 1e3
_HOP_SHARE = 0.55  # of a stride; a disc just over half as wide cannot hop over a wall


def best_seeds(
    settings: Settings, setup: RolloutSetup, widths: Widths, count: Array, stalled: Array
) -> tuple[Nudge, Nudge]:
    """Return the most promising way past, and the cheapest that looks clear.

    The sizes vary with `count`, so that a search that fails does not fail alike next time. A
    `stalled` vehicle also tries wider swerves, begun at a crawl, and any of the better ones.
    """
    problem = setup.problem
    knots, cuts = _catalogue(len(settings.input_lower))
    scale = swerve_scale(count)
    jitter = jnp.where(
        stalled, (GOLDEN_STEP * (count + 1) * (np.arange(len(cuts)) + 7) ** 2) % 1, 0
    )
    crawl = np.outer(_CRAWL, np.eye(knots.shape[2])[0]) * (knots[:, :1, -1:] != 0)
    knots = scale * knots * (1 + _SIZE_JITTER * jitter[:, None, None]) + crawl * stalled * (
        count % 3 > 0
    )
    seeds = Nudge(knots, jnp.maximum(cuts, setup.least_cut))
    stride = rough_steps(settings, setup)[1].astype(int)
    rollouts = jax.vmap(lambda seed: roll_out(settings, setup, seed, rough=True))(seeds)
    costs = jax.vmap(lambda seed, rollout: cost_of(setup, seed, rollout))(seeds, rollouts)

    x, y = rollouts.states[:, :, 0].T, rollouts.states[:, :, 1].T
    samples = jnp.minimum(stride * np.arange(1, len(x)), settings.periods)
    times = samples[:, None] * settings.control_period
    gaps = point_gaps(x[1:], y[1:], times, problem.capsules)
    radius = problem.limits.half_width + widths.octagon[samples, 2] + widths.sweep[samples - 1]
    hop = _HOP_SHARE * jnp.sqrt(jnp.diff(x, axis=0) ** 2 + jnp.diff(y, axis=0) ** 2)
    overlap = jnp.maximum(jnp.maximum(radius[:, None], hop) - gaps, 0)
    deepest = lax.scan(lambda most, now: (jnp.maximum(most, now),) * 2, overlap[0], overlap)[1]
    harm = _MEAN_OVERLAP_PRICE * deepest.mean(axis=0) + _WORST_OVERLAP_PRICE * deepest[-1]
    ranks = jnp.stack(
        [
            costs + harm + _COST_JITTER * jitter[::-1] + _PROHIBITIVE * (cuts > 0),
            costs + _PROHIBITIVE * harm,
        ]
    )
    swerve, safest = (
        Nudge(jnp.asarray(seeds.knots)[index], seeds.cut[index])
        for index in jnp.argmin(jnp.nan_to_num(ranks, nan=jnp.inf), axis=1)
    )
    return swerve, safest


def _catalogue(inputs: int) -> tuple[np.ndarray, np.ndarray]:
    unit = np.eye(inputs)
    swerves = [
        np.outer(side * size * shape, unit[-1])
        for size in _SWERVE_SIZES
        for shape in _SWERVES
        for side in (1, -1)
    ]
    paces = [np.outer(np.full(KNOTS, size), axis) for axis in unit[:-1] for size in _PACE_SIZES]
    knots = np.concatenate([swerves + paces, np.zeros((len(_CUTS), KNOTS, inputs))])
    return knots, np.concatenate([np.zeros(len(swerves + paces)), _CUTS])
