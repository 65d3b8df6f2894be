"""Simulates a set-point model over many stretches of a log at once."""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.models import SetpointModel
from linrax_ros.recordings.calibration.actuators import (
    ACCELERATION_CAP,
    BRAKING_CAP,
    Actuators,
    Numbers,
)
from linrax_ros.recordings.drive import Track
from linrax_ros.runtime import in_float64

BATCH = 128  # stretches
LONGEST_STEP = 0.005  # seconds; a lag of twice this is still integrated well
_BLOCK = 8  # steps of one compiled call
_SETTLING = 0.4  # seconds in which hidden states forget their start
_CAP_ROUNDS = 3  # One would do, but for the kink between braking and reversing.
_RUNAWAY = 1e6  # An unstable trial must still give numbers.


class Slopes(NamedTuple):
    """The dynamics along a simulation; each begins with the axes (steps, stretches)."""

    rates: np.ndarray  # (n,)
    by_state: np.ndarray  # (n, n)
    by_input: np.ndarray  # (n, m)


class Plant:
    """`varied` names the model's numbers that each call gives anew."""

    def __init__(self, model: SetpointModel, varied: Sequence[str] = ()) -> None:
        self.model, self._varied = model, varied
        self._advance = jax.jit(jax.vmap(self._block, (None, 0, 1, 0), 1))
        self._slopes = jax.jit(jax.vmap(jax.vmap(self._linearize, (None, 0, 0)), (None, 0, 0)))

    def simulate(
        self, numbers: Numbers, starts: np.ndarray, felt: np.ndarray, steps: np.ndarray
    ) -> np.ndarray:
        """Return (K + 1, B, n) from `starts` (B, n), under `felt` (K, B, m) for `steps` (B,) s."""
        count, packed = len(starts), self._packed(numbers)
        states, felt, steps = [_padded(starts, 0)[None]], _padded(felt, 1), _padded(steps, 0)
        with in_float64():
            for first in range(0, len(felt), _BLOCK):
                block = self._advance(packed, states[-1][-1], felt[first : first + _BLOCK], steps)
                states.append(np.asarray(block))
        return np.concatenate(states)[:, :count]

    def slopes(self, numbers: Numbers, states: np.ndarray, felt: np.ndarray) -> Slopes:
        count, packed = states.shape[1], self._packed(numbers)
        states, felt = _padded(states, 1), _padded(felt, 1)
        with in_float64():
            blocks = [
                self._slopes(packed, states[first : first + _BLOCK], felt[first : first + _BLOCK])
                for first in range(0, len(felt), _BLOCK)
            ]
        return Slopes(*(np.concatenate(each)[:, :count] for each in zip(*blocks, strict=True)))

    def starts(
        self, numbers: Numbers, actuators: Actuators, odometry: Track, times: np.ndarray
    ) -> np.ndarray:
        """Return the measured states at these times, with hidden ones from a short run-up."""
        hidden = ((0, 0), (0, len(self.model.hidden_names)))
        states = np.pad(odometry.at(times), hidden)
        if self.model.hidden_names:
            earlier = np.pad(odometry.at(times - _SETTLING), hidden)
            middles, steps = step_times(times - _SETTLING, times)
            states[:, 5:] = self.simulate(numbers, earlier, actuators.felt(middles), steps)[
                -1, :, 5:
            ]
        return states

    def time_constants(self, numbers: Numbers) -> np.ndarray:
        """Return the seconds in which the speed and the turn rate die away near rest."""
        n, m = len(self.model.state_names), len(self.model.input_names)
        states, felt = np.zeros((_BLOCK, 2, n)), np.zeros((_BLOCK, 2, m))
        states[:, 0, 3] = felt[:, 1, 0] = 0.01  # One brakes, and the other sets off.
        decay = -self.slopes(numbers, states, felt).by_state[0, :, [3, 4], [3, 4]].max(axis=1)
        return 1 / np.maximum(decay, 0.1)

    def _packed(self, numbers: Numbers) -> np.ndarray:
        caps = (numbers.get(name, _RUNAWAY) for name in (ACCELERATION_CAP, BRAKING_CAP))
        return np.array([*caps, *(numbers[name] for name in self._varied)], float)

    def _block(self, packed: Array, state: Array, felt: Array, step: Array) -> Array:
        dynamics, capped = self._equations(packed)

        def advance(state: Array, inputs: Array) -> tuple[Array, Array]:
            rates = dynamics(state, inputs)
            most = jnp.where(np.arange(len(state)) == 3, _cap(packed, state[3], rates[3]), jnp.inf)
            middle = state + step / 2 * jnp.clip(rates, -most, most)
            state += step * dynamics(middle, capped(middle, inputs))
            state = jnp.clip(jnp.nan_to_num(state), -_RUNAWAY, _RUNAWAY)
            return state, state

        return lax.scan(advance, state, felt)[1]

    def _linearize(self, packed: Array, state: Array, inputs: Array) -> tuple[Array, ...]:
        dynamics, capped = self._equations(packed)
        inputs = capped(state, inputs)
        return dynamics(state, inputs), *jax.jacfwd(dynamics, (0, 1))(state, inputs)

    def _equations(self, packed: Array) -> tuple[Callable[..., Array], Callable[..., Array]]:
        model = _with_numbers(self.model, dict(zip(self._varied, packed[2:], strict=True)))

        def capped(state: Array, inputs: Array) -> Array:
            """Return the nearer speed set-point that asks no more of the motor than it has."""
            speed = state[3]
            for _ in range(0 if model.turns_on_the_spot else _CAP_ROUNDS):
                asked = model.response(state[3:], inputs)[0]
                most = _cap(packed, speed, asked)
                share = most / jnp.maximum(jnp.abs(asked), most)
                inputs = jnp.concatenate([(speed + share * (inputs[0] - speed))[None], inputs[1:]])
            return inputs

        return model.dynamics, capped


def step_times(begins: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the middles (K, B) of steps that fill each stretch, and their lengths (B,)."""
    count = _BLOCK * max(math.ceil((ends - begins).max() / LONGEST_STEP / _BLOCK - 1e-3), 1)
    steps = (ends - begins) / count
    return begins + (np.arange(count)[:, None] + 0.5) * steps, steps


def fittable(model: SetpointModel, given: Numbers) -> dict[str, float]:
    """Return the model's numbers that can be varied under JAX, with their values."""
    fields: dict[str, Any] = getattr(model, "__dataclass_fields__", {})
    values = {name: getattr(model, name, None) for name in (*fields, *given)}
    state, inputs = jnp.zeros(len(model.state_names)), jnp.zeros(len(model.input_names))

    def can_vary(name: str) -> bool:
        try:
            jax.eval_shape(lambda x: _with_numbers(model, {name: x}).dynamics(state, inputs), 1.0)
        except Exception:  # A custom model may branch on a number, or hand it to NumPy.
            return False
        return True

    return {name: each for name, each in values.items() if type(each) is float and can_vary(name)}


def _cap(packed: Array, speed: Array, acceleration: Array) -> Array:
    return jnp.where(acceleration * speed < 0, packed[1], packed[0])


def _with_numbers(model: SetpointModel, numbers: dict[str, Any]) -> SetpointModel:
    """The constructor is passed by, as its checks cannot judge a traced value."""
    changed = copy.copy(model)
    for name, value in numbers.items():
        object.__setattr__(changed, name, value)
    return changed


def _padded(array: np.ndarray, axis: int) -> np.ndarray:
    widths = [(0, (BATCH - size) * (index == axis)) for index, size in enumerate(array.shape)]
    return np.pad(array, widths)
