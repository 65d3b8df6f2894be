"""Refuse, when it is loaded, a model for which the tube would be no proof."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.errors import InputError
from linrax_ros.models import Model
from linrax_ros.reach.frames import frame_at
from linrax_ros.reach.intervals import require_smooth


def require_sound(model: Model, name: str) -> None:
    """Raise `InputError` unless the dynamics are smooth and as symmetric as the model claims."""
    n, m = len(model.state_names), len(model.input_names)
    try:
        require_smooth(model.dynamics, n, m)
        _require_shapes(model, n, m)
    except InputError as error:
        raise InputError(f"model: {name!r} is refused: {error}") from None
    except Exception as error:  # A user's model may raise anything while it is traced.
        cause = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(f"model: JAX cannot trace {name!r}: {cause}") from error
    # The built-in models are symmetric by inspection, and this test costs a compilation.
    built_in = type(model).__module__.startswith("linrax_ros.models.")
    if model.same_at_every_pose and not built_in and not _is_symmetric(model, n, m):
        raise InputError(
            f"model: {name!r} sets same_at_every_pose, but its pose changes its motion"
        )


def _require_shapes(model: Model, n: int, m: int) -> None:
    def outputs(state: Array, inputs: Array, scalar: Array) -> dict[str, Array]:
        return {
            "dynamics": model.dynamics(state, inputs),
            "state_from": jnp.stack(model.state_from(tuple(state[:3]), scalar, scalar)),
            "inputs_for": model.inputs_for(state, scalar, scalar, scalar),
            "brake": model.brake(state, inputs, scalar),
        }

    found = jax.eval_shape(outputs, np.zeros(n), np.zeros(m), np.zeros(()))
    for method, size in {"dynamics": n, "state_from": n, "inputs_for": m, "brake": m}.items():
        if getattr(found[method], "shape", None) != (size,):
            raise InputError(f"{method} must return an array of {size} numbers")


def _is_symmetric(model: Model, n: int, m: int) -> bool:
    def both_ways(state: Array, inputs: Array) -> tuple[Array, Array]:
        frame = frame_at(model, state)
        local = model.dynamics(frame.localize(state), inputs)
        return model.dynamics(state, inputs), frame.axes @ local

    random = np.random.default_rng(0)
    states, inputs = random.uniform(-3, 3, (256, n)), random.uniform(-1, 1, (256, m))
    states[:, :2] *= 10 ** random.uniform(-1, 4, (256, 1))
    direct, moved = jax.jit(jax.vmap(both_ways))(states, inputs)
    return np.allclose(direct, moved, rtol=1e-10, atol=1e-12, equal_nan=True)
