"""Vehicles that follow set-points with a lag, as real ones do."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, final

import jax
import jax.numpy as jnp
from jax import Array, lax

from linrax_ros.errors import InputError
from linrax_ros.models.base import Model

SHOWN_STATES = ("x", "y", "heading", "speed", "turn_rate")


class SetpointModel(Model):
    """A vehicle whose inputs are what goes on the wire: a speed, and a turn rate or steering angle.

    The state is the pose, then the `motion`: the forward speed (m/s), the turn rate (rad/s) and
    any states in `hidden_names`, which odometry does not show. The settings add the delay, the
    ramps and the model's error.
    """

    input_names: tuple[str, ...] = ("speed", "turn_rate")
    same_at_every_pose = True

    @property
    def hidden_names(self) -> tuple[str, ...]:
        return ()

    @property
    def state_names(self) -> tuple[str, ...]:  # type: ignore[override]
        return (*SHOWN_STATES, *self.hidden_names)

    @property
    def shown_count(self) -> int:
        return len(SHOWN_STATES)

    @property
    def turns_on_the_spot(self) -> bool:
        return "steering" not in self.input_names

    @abstractmethod
    def response(self, motion: Array, inputs: Array) -> Array:
        """Return the rate of change of `motion`. It may use `abs`, `minimum` and `maximum`."""

    def side_speed(self, motion: Array) -> Array | float:
        """Return the tracked point's speed to the left."""
        return 0.0

    @final
    def dynamics(self, state: Array, inputs: Array) -> Array:
        cos, sin, motion = jnp.cos(state[2]), jnp.sin(state[2]), state[3:]
        ahead, left = motion[0], self.side_speed(motion)
        pose = jnp.stack([ahead * cos - left * sin, ahead * sin + left * cos, motion[1]])
        return jnp.concatenate([pose, self.response(motion, inputs)])

    @final
    def state_from(self, pose: Sequence[Any], speed: Any, turn_rate: Any) -> Sequence[Any]:
        return (*pose, speed, turn_rate, *[0.0 * speed] * len(self.hidden_names))

    def inputs_for(self, state: Array, speed: Array, turn_rate: Array, response: Array) -> Array:
        """Return the inputs that a twist stands for. `twist` is its inverse."""
        return jnp.stack([speed, turn_rate, *[0 * speed] * self.holonomic])

    def twist(self, state: Array, inputs: Array, period: Array | float) -> Array:
        return inputs[:2]


@jax.jit
def at_centre(value: Array) -> Array:
    """Mark a value that `response` takes at the tube's centre, and not over all of the tube.

    It suits a weak effect of a very uncertain value. `model_error` must cover the difference.
    """
    return value


@jax.jit
def softened_reciprocal(value: Array, least: Array | float) -> Array:
    """Return 1 / |value|, levelling off at 1 / `least`. Affine arithmetic takes it as one curve."""
    return lax.rsqrt(jnp.sqrt(value**4 + least**4))


def require_positive(
    model: Any, may_be_zero: Sequence[str] = (), any_sign: Sequence[str] = ()
) -> None:
    """Raise `InputError` unless each field of a model's dataclass is above zero."""
    for field in fields(model):
        value, optional = getattr(model, field.name), field.name in may_be_zero
        if not (value > 0 or (optional and value == 0) or field.name in any_sign):
            least = "at least" if optional else "above"
            raise InputError(f"{field.name} must be {least} 0; got {value}")
