"""The frame in which a step's remainder is boxed.

Most of a vehicle's remainder lies along its heading. A box on the world's axes would spill it
sideways, where feedback amplifies it, so a model that behaves alike at every pose is analysed in
its own frame.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from linrax_ros.models import Model


class Frame(NamedTuple):
    """Local coordinates y, with state = origin + axes @ y. The axes are orthonormal."""

    origin: Array  # (n,)
    axes: Array  # (n, n)

    def localize(self, state: Array) -> Array:
        return jnp.sum(self.axes * (state - self.origin)[:, None], axis=0)


def frame_at(model: Model, state: Array) -> Frame:
    """Return a frame at `state` in which `model.dynamics` keeps its form."""
    n = len(state)
    if not model.same_at_every_pose:
        return Frame(jnp.zeros(n), jnp.eye(n))
    c, s = jnp.cos(state[2]), jnp.sin(state[2])
    rotation = jnp.pad(jnp.stack([jnp.stack([c, -s]), jnp.stack([s, c])]), (0, n - 2))
    is_pose, is_position = jnp.arange(n) < 3, jnp.arange(n) < 2
    return Frame(jnp.where(is_pose, state, 0), rotation + jnp.diag(~is_position))
