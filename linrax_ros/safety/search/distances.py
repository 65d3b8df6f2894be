"""Quick estimates of the gaps to obstacles, for ranking candidates. They prove nothing."""

from functools import reduce

import jax.numpy as jnp
from jax import Array, lax

from linrax_ros.safety.certificate.body import TINY, Body
from linrax_ros.safety.certificate.clearance import Gaps, Sweep, from_capsule, separate
from linrax_ros.safety.problem import Capsules


def likely_gaps(sweep: Sweep, capsules: Capsules) -> Gaps:
    """Return the gaps to the capsule nearest each chord's middle, by side."""
    (x, y), times = (sweep.begin + sweep.end) / 2, (sweep.times[:-1] + sweep.times[1:]) / 2
    capacity, sides = len(capsules.rows), jnp.array([[True], [False]])

    def include(index: Array, least: Array) -> Array:
        gap, dx, dy = from_capsule(x, y, times, capsules.rows[index])
        gap -= 0 if sweep.body is None else _reach_towards(sweep.body, -dx, -dy)
        on_left = sweep.ahead[0] * dy - sweep.ahead[1] * dx < 0
        # The index rides below the gap's micrometres, so that the loop carries one array.
        tagged = jnp.floor(1e6 * gap) * capacity + index
        return jnp.minimum(least, jnp.where(on_left == sides, tagged, jnp.inf))

    least = lax.fori_loop(0, capsules.used, include, jnp.full((2, len(x)), jnp.inf))
    found = jnp.isfinite(least)
    rows = capsules.rows[jnp.where(found, least % capacity, 0).astype(int)]
    gap, *normal = separate(sweep, jnp.moveaxis(rows, -1, 0))
    return Gaps(jnp.where(found, gap, jnp.inf), *normal)


def point_gaps(x: Array, y: Array, times: Array, capsules: Capsules) -> Array:
    """Return each point's distance to the nearest capsule at its time."""

    def include(index: Array, least: Array) -> Array:
        return jnp.minimum(least, from_capsule(x, y, times, capsules.rows[index])[0])

    from_centre = jnp.sqrt((x - capsules.view[0]) ** 2 + (y - capsules.view[1]) ** 2)
    return lax.fori_loop(0, capsules.used, include, capsules.view[2] - from_centre)


def _reach_towards(body: Body, x: Array, y: Array) -> Array:
    farthest = reduce(jnp.maximum, (cx * x + cy * y for cx, cy in zip(body.x, body.y, strict=True)))
    return farthest / jnp.sqrt(x**2 + y**2 + TINY)
