"""Between a model's inputs, twists and states: the conversions that each cycle needs."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.models import Model
from linrax_ros.reach.flow import integrate
from linrax_ros.reach.intervals import Interval, enclose
from linrax_ros.runtime import in_float64
from linrax_ros.safety.certificate.compiler import Compiler
from linrax_ros.safety.certificate.estimator import Estimate
from linrax_ros.safety.certificate.setpoint import input_range
from linrax_ros.safety.nominals import Twist
from linrax_ros.safety.settings import Settings


class Effect(NamedTuple):
    """What one period of some inputs leads to, with no disturbance."""

    twist: np.ndarray  # (2,) speed and turn rate
    state: np.ndarray  # (n,)
    velocity: np.ndarray  # (2,) on the ground


class CompiledModel:
    """Calls a model's methods without ever compiling while the vehicle runs."""

    def __init__(self, settings: Settings, compiler: Compiler) -> None:
        model, period = settings.vehicle, settings.control_period

        def effect(state: Array, inputs: Array) -> Array:
            twist = model.twist(state, inputs, period)
            if settings.takes_setpoints:  # Its lags are too fast for one step, so it only coasts.
                cos, sin, left = jnp.cos(state[2]), jnp.sin(state[2]), inputs[-1] * model.holonomic
                velocity = jnp.stack([cos * twist[0] - sin * left, sin * twist[0] + cos * left])
                return jnp.concatenate([twist, state[:2] + period * velocity, state[2:], velocity])
            after = integrate(model.dynamics, state, inputs, period)
            return jnp.concatenate([twist, after, model.dynamics(after, inputs)[:2]])

        def brake(state: Array, inputs: Array, periods: Array) -> Array:
            # It may be held for a whole step of a plan.
            response = jnp.maximum(periods * period, settings.in_plan_steps.control_period)
            return model.brake(state, inputs, response)

        def inputs_for(state: Array, twist: Array) -> Array:
            return model.inputs_for(state, twist[0], twist[1], jnp.asarray(period))

        def top_speed(state: Array, inputs: Array) -> Array:
            velocity = enclose(model.dynamics, Interval(*state), Interval(*inputs)).magnitude
            return jnp.hypot(velocity[0], velocity[1])

        state, inputs = np.zeros(len(model.state_names)), np.zeros(len(model.input_names))
        self._effect = compiler("effect", effect, state, inputs)
        self._inputs_for = compiler("inputs_for", inputs_for, state, np.zeros(2))
        if settings.takes_setpoints:
            self._input_range = compiler(
                "input_range", input_range, settings.limits, inputs, period
            )
        else:
            self._brake = compiler("brake", brake, state, inputs, 1.0)
            boxes = np.zeros((2, len(state))), np.zeros((2, len(inputs)))
            self._top_speed = compiler("top_speed", top_speed, *boxes)
        self._model = model
        # This also compiles any JAX operation that the model's `state_from` uses.
        at_rest, moving = (self.state_from(0.0, 0.0, 0.0, speed, 0.0) for speed in (0.0, 1.0))
        self._per_speed = moving - at_rest
        twists = [self.effect(each, inputs).twist[0] for each in (at_rest, moving)]
        # True if the speed on `cmd_vel` is a sum of accelerations, and not an input.
        self.integrates_speed = bool(twists[0] != twists[1])

    def effect(self, state: np.ndarray, inputs: np.ndarray) -> Effect:
        packed = self._effect(state, inputs)
        return Effect(packed[:2], packed[2:-2], packed[-2:])

    def brake(
        self, settings: Settings, state: np.ndarray, last: np.ndarray, periods: int = 1
    ) -> np.ndarray:
        """Return the hardest braking after the `last` inputs that may be held for `periods`."""
        if not settings.takes_setpoints:
            return _limited(settings, np.nan_to_num(self._brake(state, last, periods)))
        slowest = self.after(settings, last, 0 * last)
        if settings.vehicle.holonomic and last[::2].any():
            shares = np.divide(slowest, last, np.zeros(3), where=last != 0)
            return self.after(settings, last, shares[::2].max() * last)
        speed = slowest[0]
        # Either way the vehicle keeps to its bend.
        share = 1.0
        if settings.setpoint_vehicle.turns_on_the_spot:
            share = speed / last[0] if last[0] else 0.0
        return self.after(settings, last, np.array([speed, share * last[1], *last[2:]]))

    def after(self, settings: Settings, last: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """Return the inputs nearest to `wanted` that may follow the `last`."""
        wanted = _limited(settings, wanted)
        if not settings.takes_setpoints:
            return wanted
        return np.clip(wanted, *self._input_range(settings.limits, last, settings.control_period))

    def inputs_for(self, settings: Settings, state: np.ndarray, twist: np.ndarray) -> np.ndarray:
        return _limited(settings, self._inputs_for(state, twist))

    def inputs_asked(self, settings: Settings, state: np.ndarray, asked: Twist) -> np.ndarray:
        """Return the inputs that pass a twist on as it is, within the limits."""
        inputs, direct = (
            self._inputs_for(state, np.array([asked.speed, asked.turn_rate])),
            asked.direct_inputs(settings),
        )
        named = zip(settings.vehicle.input_names, inputs, strict=True)
        return _limited(settings, np.array([direct.get(name, value) for name, value in named]))

    def is_slow(self, settings: Settings, estimate: Estimate, inputs: np.ndarray) -> bool:
        """Is every state of the estimate slower than `rest_speed`? Not for a set-point model."""
        limits = settings.limits
        felt = np.array([inputs + limits.disturbance_mid, limits.disturbance_radius])
        return bool(self._top_speed(np.array(estimate[1:]), felt) < settings.rest_speed)

    def speed_of(self, state: np.ndarray) -> float:
        """Return the speed that a state holds, or 0 if the speed is an input."""
        return float(state @ self._per_speed / max(self._per_speed @ self._per_speed, 1e-30))

    def centred_on(self, estimate: Estimate, speed: float | None) -> Estimate:
        """Move the estimate's centre to the last `speed` on `cmd_vel`, if its box holds that.

        The next speed is the centre's plus an acceleration. From a measured speed, a base would
        take the measurement's error for an acceleration too.
        """
        if speed is None or not self.integrates_speed:
            return estimate
        shift = (speed - self.speed_of(estimate.state)) * self._per_speed
        if np.any(np.abs(shift) > estimate.error):
            return estimate
        return Estimate(estimate.time, estimate.state + shift, estimate.error + np.abs(shift))

    def state_from(
        self, x: float, y: float, heading: float, speed: float, turn_rate: float
    ) -> np.ndarray:
        """Return the state for an odometry reading."""
        return state_from(self._model, x, y, heading, speed, turn_rate)


def state_from(
    model: Model, x: float, y: float, heading: float, speed: float, turn_rate: float
) -> np.ndarray:
    with in_float64():
        return np.array(model.state_from((x, y, heading), speed, turn_rate), dtype=float)


def _limited(settings: Settings, inputs: np.ndarray) -> np.ndarray:
    return np.minimum(np.maximum(inputs, settings.input_lower), settings.input_upper)
