"""Lower bounds on the gap between the swept tube and the obstacles, period by period."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.kernels import choose
from linrax_ros.reach.flow import COORDINATE_ROUNDING, MATRIX_ROUNDING
from linrax_ros.reach.octagon import octagon_normals, octagon_support
from linrax_ros.safety.certificate.body import TINY, Body, body_of, from_segment
from linrax_ros.safety.problem import Capsules, Limits

_DISCS = 16  # that cover the whole sweep, to rule out the capsules that are far from it


class Sweep(NamedTuple):
    """For each of N periods, a chord of the centre grown by an octagon and then by a disc."""

    begin: Array  # (2, N)
    end: Array  # (2, N)
    ahead: Array  # (2, N) the octagon's first normal
    widths: Array  # (4, N)
    radius: Array  # (N,)
    times: Array  # (N + 1,) since the obstacles stood where their rows say
    body: Body | None = None  # a polygon footprint, which grows it further


class Gaps(NamedTuple):
    """The nearest obstacle on the left and on the right, in each period."""

    gap: Array  # (2, N), negative on overlap
    normal_x: Array  # (2, N) of the unit vector that points away from the obstacle
    normal_y: Array


def sweep_of(
    limits: Limits, states: Array, octagon: Array, bulge: Array, heading_error: Array, times: Array
) -> Sweep:
    """Cover all that the footprint sweeps in each period. The other arguments are a `Plan`'s."""
    normals = jax.vmap(octagon_normals)(states[:, 2])
    in_next_frame = jnp.sum(normals[:-1, :, None] * normals[1:, None, ::2], axis=-1).T
    at_end = octagon_support(octagon[1:].T, in_next_frame[0], in_next_frame[1])
    positions = states[:, :2].T
    rounding = 4 * COORDINATE_ROUNDING * jnp.abs(positions).max() + MATRIX_ROUNDING
    widths = jnp.maximum(octagon[:-1].T, at_end)
    radius, headings = limits.outline_radius + bulge + rounding, states[:, 2]
    swing = (
        jnp.abs(jnp.diff(headings)) / 2
        + heading_error
        + 4 * COORDINATE_ROUNDING * jnp.abs(headings).max()
    )
    body = body_of(limits.outline, (headings[:-1] + headings[1:]) / 2, swing)
    return Sweep(
        positions[:, :-1], positions[:, 1:], normals[:-1, 0].T, widths, radius, times, body
    )


def obstacle_gaps(sweep: Sweep, capsules: Capsules) -> Gaps:
    """Return the gaps. The cost follows the capsules in use, not the capacity."""

    def include(index: Array, nearest: Gaps) -> Gaps:
        gap, x, y = separate(sweep, capsules.rows[index])
        on_left = sweep.ahead[0] * y - sweep.ahead[1] * x < 0
        sided = jnp.where(on_left == jnp.array([[True], [False]]), gap, jnp.inf)
        return nearer(nearest, Gaps(sided, x, y))

    far = jnp.full((2, len(sweep.radius)), jnp.inf)
    return lax.fori_loop(0, capsules.used, include, Gaps(far, *[jnp.zeros_like(far)] * 2))


def least_gaps(sweep: Sweep, capsules: Capsules, counts: Array | bool = True) -> Array:
    """Return gaps (N,), of which the least bounds the gap in all the periods that count.

    The others may be too large, as a capsule is passed over if it cannot be the nearest.
    """
    at_least = _rough_gaps(sweep, capsules.rows)

    def include(index: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        def measure() -> tuple[Array, Array]:
            own = jnp.where(counts, separate(sweep, capsules.rows[index]).gap, jnp.inf)
            gaps = jnp.minimum(carry[0], own)
            return gaps, gaps.min()

        return lax.cond(at_least[index] > carry[1], lambda: carry, measure)

    far = jnp.full(len(sweep.radius), jnp.inf)
    return lax.fori_loop(0, capsules.used, include, (far, far[0]))[0]


def _rough_gaps(sweep: Sweep, rows: Array) -> Array:
    """Bound each capsule's gap from below, by a few discs that hold the whole sweep."""
    count = len(sweep.radius)
    length = -(-count // _DISCS)
    periods = np.minimum(np.arange(0, count, length)[:, None] + np.arange(length), count - 1)
    begin, end = sweep.begin[:, periods], sweep.end[:, periods]
    centres = (begin[:, :, :1] + end[:, :, -1:]) / 2
    squares = jnp.maximum(*(((point - centres) ** 2).sum(axis=0) for point in (begin, end)))
    radii = (jnp.sqrt(squares) + _farthest_from_chord(sweep)[periods]).max(axis=1)
    columns = rows.T
    gaps = from_capsule(centres[0], centres[1], 0.0, columns)[0] - radii[:, None]
    drift = jnp.sqrt(columns[5] ** 2 + columns[6] ** 2) + columns[7]
    return gaps.min(axis=0) - jnp.abs(sweep.times).max() * drift


def _farthest_from_chord(sweep: Sweep) -> Array:
    corner = jnp.sqrt(sweep.widths[0] ** 2 + sweep.widths[2] ** 2)
    return corner + sweep.radius + (0 if sweep.body is None else sweep.body.reaches.max())


def within(capsules: Capsules, radius: Array, horizon: float) -> Capsules:
    """Narrow the view to `radius`, and drop the last capsules if none of them can enter it."""
    x, y, view = capsules.view
    rows = capsules.rows.T
    reach = from_capsule(x, y, 0.0, rows)[0] - horizon * (jnp.hypot(*rows[5:7]) + rows[7])
    index = jnp.arange(len(reach))
    needed = (index < capsules.used) & ~(reach > radius)
    narrowed = jnp.stack([x, y, jnp.minimum(view, radius)])
    return Capsules(capsules.rows, jnp.where(needed, index + 1, 0).max(), narrowed)


def view_gaps(sweep: Sweep, capsules: Capsules) -> Gaps:
    """Return the gap (N,) to the edge of the disc beyond which obstacles may have been left out."""
    begin, end = (capsules.view[:2, None] - point for point in (sweep.begin, sweep.end))
    distance = jnp.sqrt(jnp.maximum((begin**2).sum(axis=0), (end**2).sum(axis=0)))
    gap = capsules.view[2] - distance - _farthest_from_chord(sweep)
    return Gaps(gap, *(end / (distance + TINY)))


def nearer(first: Gaps, second: Gaps) -> Gaps:
    """Keep the smaller of each gap, and any NaN."""
    wins = second.gap < first.gap
    return Gaps(
        jnp.minimum(first.gap, second.gap),
        jnp.where(wins, second.normal_x, first.normal_x),
        jnp.where(wins, second.normal_y, first.normal_y),
    )


def from_capsule(x: Array, y: Array, time: Array | float, row: Array) -> tuple[Array, ...]:
    """Return a point's distance from a capsule, and its offset from the capsule's axis."""
    ax, ay, bx, by, radius, vx, vy, error = row
    dx, dy = from_segment(x - ax - vx * time, y - ay - vy * time, bx - ax, by - ay)
    return jnp.sqrt(dx**2 + dy**2) - radius - error * time, dx, dy


def separate(sweep: Sweep, row: Array) -> Gaps:
    """Return the gap along one direction, and that direction. Any direction gives a sound gap."""
    ax, ay, bx, by, radius, vx, vy, error = row
    early, late = sweep.times[:-1], sweep.times[1:]
    # In the frame that moves with the obstacle, it stands still and the chord is straight.
    x0, y0 = sweep.begin[0] - ax - vx * early, sweep.begin[1] - ay - vy * early
    x1, y1 = sweep.end[0] - ax - vx * late, sweep.end[1] - ay - vy * late
    ex, ey, cx, cy = bx - ax, by - ay, x1 - x0, y1 - y0

    dx, dy = from_segment(x0 + cx / 2, y0 + cy / 2, ex, ey)
    along = jnp.clip(0.5 - (dx * cx + dy * cy) / (cx**2 + cy**2 + TINY), 0, 1)
    px, py = x0 + along * cx, y0 + along * cy

    def gap_along(dx: Array, dy: Array) -> Gaps:
        # Dead ahead the offset vanishes; leaning left gives the search a side to try.
        dx, dy = dx - 1e-9 * sweep.ahead[1], dy + 1e-9 * sweep.ahead[0]
        scale = 1 / jnp.sqrt(dx**2 + dy**2 + TINY)
        x, y = dx * scale, dy * scale
        centres = jnp.minimum(x * x0 + y * y0, x * x1 + y * y1) - jnp.maximum(x * ex + y * ey, 0)
        ahead, left = (
            sweep.ahead[0] * x + sweep.ahead[1] * y,
            sweep.ahead[0] * y - sweep.ahead[1] * x,
        )
        grown = octagon_support(sweep.widths, ahead, left) + sweep.radius + radius + error * late
        grown += 0 if sweep.body is None else sweep.body.support(-x, -y)
        return Gaps(centres - grown, x, y)

    from_centre = gap_along(*from_segment(px, py, ex, ey))
    if sweep.body is None:
        return from_centre
    # The nearest features give the true gap. On overlap they mislead, and the centre does better.
    nearest = gap_along(*sweep.body.offset_from(px, py, ex, ey))
    return choose(nearest.gap > from_centre.gap, nearest, from_centre)
