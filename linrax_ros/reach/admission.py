"""Refuse, when it is loaded, a model for which the tube would be no proof."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.errors import InputError
from linrax_ros.models import Model
from linrax_ros.reach.intervals import require_smooth
from linrax_ros.reach.local_frame import frame_at

# Headings are sampled every 0.4 degrees, over several turns, since a plan never wraps its own.
_SAMPLES, _TURNS = 4096, 5


def require_sound(model: Model, name: str) -> None:
    """Raise `InputError` unless the dynamics are smooth and as symmetric as the model claims.

    A claim of symmetry that is neither disproved nor proved is turned off on `model`.
    """
    n, m = len(model.state_names), len(model.input_names)
    with refusing(name):
        require_smooth(model.dynamics, n, m)
        _require_shapes(model, n, m)
    # The built-in models are symmetric by inspection, and this test costs a compilation.
    built_in = type(model).__module__.startswith("linrax_ros.models.")
    if model.same_at_every_pose and not built_in:
        _settle_symmetry(model, name, n, m)


@contextmanager
def refusing(name: str) -> Iterator[None]:
    """Turn whatever goes wrong while a model is traced into an `InputError` that names it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"model: {name!r} is refused: {error}") from None
    except Exception as error:  # A user's model may raise anything while it is traced.
        cause = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(f"model: JAX cannot trace {name!r}: {cause}") from error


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


def _settle_symmetry(model: Model, name: str, n: int, m: int) -> None:
    """Refuse a claim of symmetry that samples disprove, and withdraw one that reads x or y."""

    def three_ways(state: Array, inputs: Array, nowhere: Array) -> tuple[Array, Array, Array]:
        frame = frame_at(model, state)
        local = model.dynamics(frame.localize(state), inputs)
        return model.dynamics(state, inputs), frame.axes @ local, model.dynamics(nowhere, inputs)

    random = np.random.default_rng(0)
    states, inputs = random.uniform(-3, 3, (_SAMPLES, n)), random.uniform(-1, 1, (_SAMPLES, m))
    states[:, :2] *= 10 ** random.uniform(-1, 4, (_SAMPLES, 1))
    states[:, 2] = np.linspace(-_TURNS * np.pi, _TURNS * np.pi, _SAMPLES)
    nowhere = np.where(np.arange(n) < 2, np.nan, states)
    direct, moved, blind = jax.jit(jax.vmap(three_ways))(states, inputs, nowhere)
    if not np.allclose(direct, moved, rtol=1e-10, atol=1e-12, equal_nan=True):
        raise InputError(
            f"model: {name!r} sets same_at_every_pose, but its pose changes its motion"
        )
    # Admitted dynamics have no branch, and each of their operations passes on a NaN that it uses.
    # So one finite result proves that x and y reach no output, in any state.
    if np.isfinite(blind).all(axis=1).any():
        return
    text = f"model: {name!r} sets same_at_every_pose, but its dynamics read x or y"
    try:
        object.__setattr__(model, "same_at_every_pose", False)
    except AttributeError:
        raise InputError(text) from None
    warnings.warn(f"{text}; the flag is ignored, which widens the tube", stacklevel=2)
