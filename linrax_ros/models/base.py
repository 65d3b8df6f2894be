"""What the filter needs to know about a vehicle."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, final

import jax.numpy as jnp
from jax import Array


class Model(ABC):
    """A vehicle on a plane: dx/dt = dynamics(x, u + disturbance).

    The state begins with x (m), y (m) and heading (rad), and the last input is the one that turns
    the vehicle. JAX traces every method. The constructor takes `model_parameters` as keywords.
    """

    state_names: tuple[str, ...]
    input_names: tuple[str, ...]
    # True if moving and turning the vehicle only moves and turns its motion. It thins the tube.
    # A subclass that replaces `dynamics` must say so again.
    same_at_every_pose = False
    # True for a `SetpointModel` whose third input and first hidden state are its speed to the left.
    holonomic = False
    # The change of each input that is worth a 10 cm error. None takes a twentieth of its range.
    correction_scale: tuple[float, ...] | None = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # The claim was made of the dynamics that its class had, not of any that replace them.
        nearest = next(
            names
            for names in map(vars, cls.__mro__)
            if {"dynamics", "same_at_every_pose"} & {*names}
        )
        if "same_at_every_pose" not in nearest:
            cls.same_at_every_pose = False

    @property
    def shown_count(self) -> int:
        """How many states, from the first, odometry shows."""
        return len(self.state_names)

    @abstractmethod
    def dynamics(self, state: Array, inputs: Array) -> Array:
        """Return dx/dt. It must be smooth: no branch, `abs`, `clip`, `minimum` or `maximum`."""

    @abstractmethod
    def state_from(self, pose: Sequence[Any], speed: Any, turn_rate: Any) -> Sequence[Any]:
        """Return the state's entries for an odometry reading: (x, y, heading), m/s and rad/s."""

    @abstractmethod
    def inputs_for(self, state: Array, speed: Array, turn_rate: Array, response: Array) -> Array:
        """Return the inputs that reach a twist in `response` seconds, ignoring the limits."""

    def brake(self, state: Array, inputs: Array, response: Array) -> Array:
        """Return the inputs that stop in `response` seconds; `inputs` are those they replace."""
        return self.inputs_for(state, jnp.zeros(()), jnp.zeros(()), response)

    def twist(self, state: Array, inputs: Array, period: Array | float) -> Array:
        """Return the speed and the turn rate that stand for `inputs` on `cmd_vel`."""
        return self.motion(state, inputs, period)

    @final
    def motion(self, state: Array, inputs: Array, period: Array | float = 0.0) -> Array:
        """Return the true signed speed and turn rate after `inputs` have acted for `period`."""
        later = state + period * self.dynamics(state, inputs)
        rates = self.dynamics(later, inputs)
        forward = rates[0] * jnp.cos(later[2]) + rates[1] * jnp.sin(later[2])
        return jnp.stack([jnp.copysign(jnp.hypot(rates[0], rates[1]), forward), rates[2]])
