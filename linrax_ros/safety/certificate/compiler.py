"""Compiles the filter's programs, and names each by all that is compiled into it."""

from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.models import Model
from linrax_ros.programs import compile_on
from linrax_ros.runtime import in_float64
from linrax_ros.safety.settings import Settings
from linrax_ros.safety.settings.actuation import delay_windows
from linrax_ros.safety.settings.declaration import declared

_TRAITS = (
    *("state_names", "input_names", "same_at_every_pose", "holonomic", "correction_scale"),
    *("shown_count", "turns_on_the_spot"),
)


class Compiler:
    """For one device, and for every `Settings` that `require_reconfigurable` allows from these."""

    def __init__(self, settings: Settings, device: jax.Device) -> None:
        self.device, self._key = device, program_key(settings)

    def __call__(
        self, name: str, function: Callable[..., Any], *example: Any, **options: Any
    ) -> Callable[..., Any]:
        """See `compile_on`."""
        key = self._key and f"{name} {self._key}"
        return compile_on(self.device, function, *example, key=key, **options)


def program_key(settings: Settings) -> str | None:
    """Return a text that differs wherever the compiled code may; None if there can be none.

    Live settings are arguments of that code, so they are left out.
    """
    fixed = {
        name: getattr(settings, name) for name, each in declared(settings).items() if not each.live
    }
    model = settings.vehicle
    traits = [np.asarray(getattr(model, name, None)).tolist() for name in _TRAITS]
    try:
        equations = "" if type(model).__module__.startswith("linrax_ros.") else _equations(model)
        rules = version("immrax") if settings.method == "embedding" else ""
    except Exception:  # Compiling will name the cause, if there is a real one.
        return None
    return repr((fixed, delay_windows(settings), settings.corner_count, traits, rules, equations))


def _equations(model: Model) -> str:
    """Return a custom model as JAX traces it. Its source would hide what it imports or reads."""

    def everything(state: Array, inputs: Array, twist: Array, period: Array) -> Any:
        return (
            model.dynamics(state, inputs),
            jnp.stack(model.state_from(tuple(state[:3]), twist[0], twist[1])),
            model.inputs_for(state, twist[0], twist[1], period),
            model.brake(state, inputs, period),
            model.twist(state, inputs, period),
        )

    shapes = [(len(model.state_names),), (len(model.input_names),), (2,), ()]
    with in_float64():
        return jax.jit(everything).lower(*map(np.zeros, shapes)).as_text()
