"""The model's small sums that each cycle needs, compiled once."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.reach.flow import integrate
from linrax_ros.safety.planner import Planner
from linrax_ros.safety.settings import Settings


class Effect(NamedTuple):
    """What one period of some inputs leads to, with no disturbance."""

    twist: np.ndarray  # (2,) speed and turn rate
    state: np.ndarray  # (n,)
    velocity: np.ndarray  # (2,) on the ground


class Drive:
    """Calls a model's methods without ever compiling while the vehicle runs."""

    def __init__(self, planner: Planner) -> None:
        model, period = planner.settings.vehicle, planner.settings.control_period

        def effect(state: Array, inputs: Array) -> Array:
            after = integrate(model.dynamics, state, inputs, period)
            velocity = model.dynamics(after, inputs)[:2]
            return jnp.concatenate([model.twist(state, inputs, period), after, velocity])

        def brake(state: Array, inputs: Array) -> Array:
            return model.brake(state, inputs, jnp.asarray(period))

        def inputs_for(state: Array, twist: Array) -> Array:
            return model.inputs_for(state, twist[0], twist[1], jnp.asarray(period))

        state, inputs = np.zeros(len(model.state_names)), np.zeros(len(model.input_names))
        self._effect = planner.compile(effect, state, inputs)
        self._brake = planner.compile(brake, state, inputs)
        self._inputs_for = planner.compile(inputs_for, state, np.zeros(2))
        self._model = model
        self.state_from(0.0, 0.0, 0.0, 0.0, 0.0)  # compiles any JAX operation that the model uses

    def effect(self, state: np.ndarray, inputs: np.ndarray) -> Effect:
        packed = self._effect(state, inputs)
        return Effect(packed[:2], packed[2:-2], packed[-2:])

    def brake(self, settings: Settings, state: np.ndarray, replaced: np.ndarray) -> np.ndarray:
        """Return the hardest braking that the limits allow."""
        return _limited(settings, np.nan_to_num(self._brake(state, replaced)))

    def inputs_for(self, settings: Settings, state: np.ndarray, twist: np.ndarray) -> np.ndarray:
        return _limited(settings, self._inputs_for(state, twist))

    def state_from(
        self, x: float, y: float, heading: float, speed: float, turn_rate: float
    ) -> np.ndarray:
        """Return the state for an odometry reading."""
        with jax.enable_x64(True):
            return np.array(self._model.state_from((x, y, heading), speed, turn_rate), dtype=float)


def _limited(settings: Settings, inputs: np.ndarray) -> np.ndarray:
    return np.minimum(np.maximum(inputs, settings.input_lower), settings.input_upper)
