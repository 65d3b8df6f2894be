"""A convex polygon footprint in each period, at any heading that it may have then."""

from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from linrax_ros.kernels import choose

TINY = 1e-30


class Body(NamedTuple):
    """The corners (V, N), from the tracked point, at the middle heading of each of N periods."""

    x: Array
    y: Array
    reaches: Array  # (V,) each corner's distance from the tracked point
    swing: Array  # (N,) radians by which the heading may differ from the middle one

    def support(self, x: Array, y: Array) -> Array:
        """Bound how far it reaches along a unit vector, at every heading of its swing."""

        def corner(cx: Array, cy: Array, reach: Array) -> Array:
            # Turned by d, it reaches a cos d + b sin d, which is at most a + |b d| + reach d^2 / 2.
            turned = jnp.abs(cx * y - cy * x) * self.swing + reach * self.swing**2 / 2
            return jnp.minimum(cx * x + cy * y + turned, reach)

        return reduce(jnp.maximum, map(corner, self.x, self.y, self.reaches))

    def offset_from(self, x: Array, y: Array, ex: Array, ey: Array) -> tuple[Array, Array]:
        """Return the shortest step from the segment (0, e) to the outline of the body at (x, y)."""
        corners = self.x, self.y
        before = [jnp.roll(each, 1, axis=0) for each in corners]
        nearest = []
        for cx, cy, bx, by in zip(*corners, *before, strict=True):
            ax, ay = cx + x, cy + y
            nearest.append(from_segment(ax, ay, ex, ey))
            # Mirrored, these run from each end of the segment to this edge.
            nearest.append(from_segment(ax, ay, cx - bx, cy - by))
            nearest.append(from_segment(ax - ex, ay - ey, cx - bx, cy - by))

        def shorter(a: tuple[Array, Array], b: tuple[Array, Array]) -> tuple[Array, Array]:
            return choose(a[0] ** 2 + a[1] ** 2 < b[0] ** 2 + b[1] ** 2, a, b)

        return reduce(shorter, nearest)


def body_of(outline: Array | None, headings: Array, swing: Array) -> Body | None:
    """Return None for a disc, which has no outline."""
    if outline is None:
        return None
    cos, sin, (ahead, left) = jnp.cos(headings), jnp.sin(headings), outline.T[:, :, None]
    reaches = jnp.sqrt((outline**2).sum(axis=1))
    return Body(cos * ahead - sin * left, sin * ahead + cos * left, reaches, swing)


@jax.jit  # Traced once for its many calls.
def from_segment(x: Array, y: Array, ex: Array, ey: Array) -> tuple[Array, Array]:
    """Return the offset to (x, y) from the nearest point of the segment from 0 to (ex, ey)."""
    along = jnp.clip((x * ex + y * ey) * (1 / (ex**2 + ey**2 + TINY)), 0, 1)
    return x - along * ex, y - along * ey
