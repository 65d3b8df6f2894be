"""A base on mecanum or omni wheels, which also takes `cmd_vel`'s `linear.y`."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array

from linrax_ros.models.setpoint import SetpointModel, require_positive


@dataclass(frozen=True)
class Holonomic(SetpointModel):
    """A base whose speed, turn rate and side speed each follow their set-point with a lag (s)."""

    speed_lag: float = 0.1
    turn_lag: float = 0.1
    side_lag: float = 0.1

    input_names = ("speed", "turn_rate", "side_speed")
    holonomic = True

    def __post_init__(self) -> None:
        require_positive(self)

    @property
    def hidden_names(self) -> tuple[str, ...]:
        return ("side_speed",)

    def response(self, motion: Array, inputs: Array) -> Array:
        return (inputs - motion) / jnp.array([self.speed_lag, self.turn_lag, self.side_lag])

    def side_speed(self, motion: Array) -> Array:
        return motion[2]
