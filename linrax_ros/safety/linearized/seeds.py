"""Fresh starts for the search: swerves to the left and right, and stops, tried as one batch."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.safety.clearance import point_gaps
from linrax_ros.safety.linearized.trial import Widths, cost_of
from linrax_ros.safety.rollout import KNOTS, Course, Nudge, roll_out
from linrax_ros.safety.settings import Settings

_SWERVES = np.array(
    [
        [1, 1, 1, 1, 1, 1, 0.5, 0],
        [1, 1, 1, 0.5, 0, 0, 0, 0],
        [0, 0.5, 1, 1, 1, 1, 0.5, 0],
        [1, 1, 0, -1, -1, 0, 0, 0],
        [1, 0.6, -0.6, -0.5, 0, 0, 0, 0],
    ]
)
_SWERVE_SIZES = (0.08, 0.18, 0.35, 0.6, 1.0)
_CRAWL = np.array([-0.9, -0.5, 0, 0, 0, 0, 0, 0])
_PACE_SIZES = (-0.5, -0.25, -0.1, 0.1, 0.25, 0.5)
_CUTS = np.linspace(0.125, 1, 8)
_MOST_STEPS = 25
_GOLDEN = (5**0.5 - 1) / 2


def best_seeds(
    settings: Settings, course: Course, widths: Widths, count: Array, stalled: Array
) -> tuple[Nudge, Nudge]:
    """Return the most promising way past, and the cheapest that looks clear.

    The sizes vary with `count`, so that a search that fails does not fail alike next time. A
    `stalled` vehicle also tries wider swerves, begun at a crawl, and any of the better ones.
    """
    problem = course.problem
    knots, cuts = _catalogue(len(settings.input_lower))
    scale = 0.7 + 0.6 * ((0.5 + _GOLDEN * count) % 1)
    luck = jnp.where(stalled, (_GOLDEN * (count + 1) * (np.arange(len(cuts)) + 7) ** 2) % 1, 0)
    crawl = np.outer(_CRAWL, np.eye(knots.shape[2])[0]) * (knots[:, :1, -1:] != 0)
    knots = scale * knots * (1 + 0.8 * luck[:, None, None]) + crawl * stalled * (count % 3 > 0)
    seeds = Nudge(knots, jnp.maximum(cuts, course.least_cut))
    stride = -(-settings.periods // _MOST_STEPS)
    rollouts = jax.vmap(lambda seed: roll_out(settings, course, seed, stride))(seeds)
    costs = jax.vmap(lambda seed, rollout: cost_of(course, seed, rollout))(seeds, rollouts)

    x, y = rollouts.states[:, :, 0].T, rollouts.states[:, :, 1].T
    samples = np.minimum(stride * np.arange(1, len(x)), settings.periods)
    times = jnp.asarray(samples[:, None] * settings.control_period)
    gaps = point_gaps(x[1:], y[1:], times, problem.capsules)
    radius = (
        problem.limits.footprint_radius + widths.octagon[samples, 2] + widths.sweep[samples - 1]
    )
    # A disc of half the stride's length cannot hop over a wall.
    hop = 0.55 * jnp.sqrt(jnp.diff(x, axis=0) ** 2 + jnp.diff(y, axis=0) ** 2)
    overlap = jnp.maximum(jnp.maximum(radius[:, None], hop) - gaps, 0)
    deepest = lax.scan(lambda most, now: (jnp.maximum(most, now),) * 2, overlap[0], overlap)[1]
    harm = 15 * deepest.mean(axis=0) + 5 * deepest[-1]
    ranks = jnp.stack([costs + harm + 2 * luck[::-1] + 1e3 * (cuts > 0), costs + 1e3 * harm])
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
