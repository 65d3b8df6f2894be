"""Refuse, when it is loaded, a set-point model for which the tube would be no proof."""

import jax
import numpy as np

from linrax_ros.errors import InputError
from linrax_ros.models import SetpointModel
from linrax_ros.reach.admission import refusing
from linrax_ros.reach.affine import linearize_on
from linrax_ros.reach.intervals import Interval


def require_sound_setpoints(model: SetpointModel, name: str) -> None:
    """Raise `InputError` unless affine arithmetic has a rule for all that the model does."""
    n = len(model.state_names)
    # These give the symmetry and the order of states that the tube rests on.
    for member in ("dynamics", "state_from", "state_names"):
        if getattr(type(model), member) is not getattr(SetpointModel, member):
            raise InputError(f"model: {name!r} must not override {member}; write response instead")

    def rates(box: Interval) -> jax.Array:
        return linearize_on(lambda point: model.dynamics(point[:n], point[n:]), box).mid

    with refusing(name):
        shape = jax.eval_shape(rates, Interval(*np.zeros((2, n + len(model.input_names))))).shape
    if shape != (n,):
        raise InputError(f"model: {name!r} is refused: response must return {n - 3} numbers")
