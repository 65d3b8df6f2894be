"""A simulated vehicle whose errors always stand at their stated bounds."""

from collections.abc import Callable, Hashable
from functools import lru_cache, partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.kernels import compile_tightly
from linrax_ros.models import Model
from linrax_ros.reach.period import advance_centre
from linrax_ros.runtime import in_float64
from linrax_ros.safety import Settings
from linrax_ros.safety.problem import Limits

SUBSTEPS = 4
_DWELL = 0.01, 3.0  # seconds between changes of an error's sign, spread evenly in the logarithm


class Vehicle:
    """Each error flips between its bounds at random; half the time all aim at an obstacle."""

    def __init__(self, settings: Settings, start: np.ndarray, random: np.random.Generator) -> None:
        self._limits, self._random = settings.limits, random
        self._period = settings.control_period
        self._advance, self._aim, self._twist, self._braking = (
            compiled_for(settings.vehicle, each) for each in (_advance, _aim, _twist, _braking)
        )
        self._states, inputs = len(start), len(settings.input_lower)
        # The last sign says whether the errors are aimed.
        self._signs = random.choice([-1.0, 1.0], self._states + inputs + 1)
        self._dwell = self._draw_dwell()
        self._errors = self._signs[:-1]
        self.state = start + random.choice([-1.0, 1.0], self._states) * settings.state_error

    def measure(self) -> np.ndarray:
        """Return the state as odometry would report it."""
        measured = self.state - self._errors[: self._states] * self._limits.measurement_error
        measured[2] = (measured[2] + np.pi) % (2 * np.pi) - np.pi
        return measured

    def drive(
        self, inputs: np.ndarray, stop: bool, duration: float, danger: np.ndarray
    ) -> np.ndarray:
        """Return the states (SUBSTEPS, n) passed under `inputs`; `danger` points at an obstacle."""
        limits = self._limits
        disturbance = (
            limits.disturbance_mid + limits.disturbance_radius * self._errors[self._states :]
        )
        with in_float64():
            passed = np.asarray(
                self._advance(self.state, inputs, disturbance, stop, duration, limits)
            )
            self.state = passed[-1]
            self._dwell -= duration
            flips = self._dwell < 0
            if flips.any():
                self._signs = np.where(flips, -self._signs, self._signs)
                self._dwell = np.where(flips, self._draw_dwell(), self._dwell)
            self._errors = self._signs[:-1]
            if self._signs[-1] > 0:
                aimed = np.asarray(self._aim(self.state, inputs, danger))
                self._errors = np.where(aimed == 0, self._errors, aimed)
        return passed

    def twist(self, state: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        with in_float64():
            return np.asarray(self._twist(state, inputs))

    def braking(self, inputs: np.ndarray) -> np.ndarray:
        """Return the inputs with which the vehicle would stop by itself."""
        with in_float64():
            return np.asarray(self._braking(self.state, inputs, self._period, self._limits))

    def warm_up(self) -> None:
        """Compile now, so that a simulation in real time never has to."""
        idle = np.zeros_like(self._limits.input_lower)
        self.twist(self.state, self.braking(idle))
        with in_float64():
            self._advance(self.state, idle, idle, True, self._period, self._limits)
            self._aim(self.state, idle, np.zeros(2))

    def _draw_dwell(self) -> np.ndarray:
        low, high = np.log(_DWELL)
        return np.exp(self._random.uniform(low, high, len(self._signs)))


def undisturbed_states(settings: Settings, start: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """Return the state at the start of each period of `inputs` (N, m)."""
    advance, limits, states = compiled_for(settings.vehicle, _advance), settings.limits, [start]
    with in_float64():
        for held in inputs[:-1]:
            step = states[-1], held, limits.disturbance_mid, False, settings.control_period, limits
            states.append(np.asarray(advance(*step))[-1])
    return np.array(states)


def compiled_for(model: Model, function: Callable[..., Array]) -> Callable[..., Array]:
    """Compile `function(model, ...)`, only once where the model can be a key."""
    return (_compile if isinstance(model, Hashable) else _compile.__wrapped__)(model, function)


@lru_cache(maxsize=16)
def _compile(model: Model, function: Callable[..., Array]) -> Callable[..., Array]:
    return compile_tightly(partial(function, model))


def _advance(
    model: Model,
    state: Array,
    inputs: Array,
    disturbance: Array,
    stop: Array,
    duration: Array,
    limits: Limits,
) -> Array:
    # The guarantee's assumption: a slow vehicle that is told to stop stays put.
    parks = stop & (jnp.abs(_twist(model, state, inputs)[0]) < limits.rest_speed)
    felt = jnp.where(parks, _braking(model, state, inputs, duration, limits), inputs + disturbance)

    def step(x: Array, _: None) -> tuple[Array, Array]:
        x = advance_centre(model, x, felt, duration / SUBSTEPS, precise=True)
        return x, x

    return lax.scan(step, state, length=SUBSTEPS)[1]


def _twist(model: Model, state: Array, inputs: Array) -> Array:
    return model.motion(state, inputs)


def _braking(model: Model, state: Array, inputs: Array, duration: Array, limits: Limits) -> Array:
    return jnp.clip(model.brake(state, inputs, duration), limits.input_lower, limits.input_upper)


def _aim(model: Model, state: Array, inputs: Array, danger: Array) -> Array:
    """Return the signs of the state and input errors that carry the vehicle towards `danger`."""

    def approach(x: Array, u: Array) -> Array:
        for _ in range(3):
            x = x + 0.1 * model.dynamics(x, u)
        return x[:2] @ danger

    return jnp.sign(jnp.concatenate(jax.grad(approach, argnums=(0, 1))(state, inputs)))
