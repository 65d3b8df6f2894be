"""A car, as a kinematic bicycle."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
from jax import Array

from linrax_ros.errors import InputError
from linrax_ros.models.base import Model

# Below this speed (m/s) a twist no longer defines a curvature.
_CREEP = 1e-3


@dataclass(frozen=True)
class Bicycle(Model):
    """A car whose tracked point is `lf` metres behind the front axle and `lr` ahead of the rear.

    `lr` is zero where odometry follows the rear axle. The inputs are the acceleration (m/s^2) and
    the front wheel's angle (rad).
    """

    lf: float = 0.15875
    lr: float = 0.17145

    state_names = ("x", "y", "heading", "speed")
    input_names = ("acceleration", "steering")
    same_at_every_pose = True
    correction_scale = (1.0, 0.035)

    def __post_init__(self) -> None:
        if not (self.lf >= 0 and self.lr >= 0 and self.lf + self.lr > 0):
            raise InputError(
                f"lf and lr must not be negative, nor both zero; got {self.lf} and {self.lr}"
            )

    def dynamics(self, state: Array, inputs: Array) -> Array:
        wheelbase = self.lf + self.lr
        rear_curvature = jnp.tan(inputs[1]) / wheelbase
        slip = jnp.arctan(self.lr * rear_curvature)
        course, speed = state[2] + slip, state[3]
        # Equal to speed sin(slip) / lr, and still defined at lr = 0.
        turn_rate = speed * jnp.cos(slip) * rear_curvature
        return jnp.stack([speed * jnp.cos(course), speed * jnp.sin(course), turn_rate, inputs[0]])

    def state_from(self, pose: Sequence[Any], speed: Any, turn_rate: Any) -> Sequence[Any]:
        return (*pose, speed)

    def inputs_for(self, state: Array, speed: Array, turn_rate: Array, response: Array) -> Array:
        curvature = turn_rate * speed / jnp.maximum(speed**2, _CREEP**2)
        slip_cosine = jnp.sqrt(jnp.maximum(1 - (self.lr * curvature) ** 2, 1e-4))
        steering = jnp.arctan((self.lf + self.lr) * curvature / slip_cosine)
        return jnp.stack([(speed - state[3]) / response, steering])

    def brake(self, state: Array, inputs: Array, response: Array) -> Array:
        # Straightening the wheel would leave a bend by its outside.
        return jnp.stack([-state[3] / response, inputs[1]])
