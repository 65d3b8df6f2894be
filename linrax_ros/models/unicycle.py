"""A differential-drive base."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
from jax import Array

from linrax_ros.models.base import Model


@dataclass(frozen=True)
class Unicycle(Model):
    """A base that takes up its commanded speed (m/s) and turn rate (rad/s) at once."""

    state_names = ("x", "y", "heading")
    input_names = ("speed", "turn_rate")
    same_at_every_pose = True
    correction_scale = (0.1, 0.15)

    def dynamics(self, state: Array, inputs: Array) -> Array:
        speed, heading = inputs[0], state[2]
        return jnp.stack([speed * jnp.cos(heading), speed * jnp.sin(heading), inputs[1]])

    def state_from(self, pose: Sequence[Any], speed: Any, turn_rate: Any) -> Sequence[Any]:
        return pose

    def inputs_for(self, state: Array, speed: Array, turn_rate: Array, response: Array) -> Array:
        return jnp.stack([speed, turn_rate])

    def twist(self, state: Array, inputs: Array, period: Array | float) -> Array:
        return inputs
