"""A wheeled base that takes `cmd_vel`."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array

from linrax_ros.models.setpoint import SetpointModel, require_positive


@dataclass(frozen=True)
class DifferentialDrive(SetpointModel):
    """A base whose speed and turn rate each follow their set-point with a lag, in seconds."""

    speed_lag: float = 0.1
    turn_lag: float = 0.1

    def __post_init__(self) -> None:
        require_positive(self)

    def response(self, motion: Array, inputs: Array) -> Array:
        return (inputs - motion) / jnp.array([self.speed_lag, self.turn_lag])
