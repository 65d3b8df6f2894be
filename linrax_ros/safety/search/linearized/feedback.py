"""The feedback gains of a plan: LQR along its centre, and the brake's own law at the end."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.reach.flow import integrate
from linrax_ros.reach.gains import lqr_gains
from linrax_ros.safety.search.rollout import RolloutSetup, ending_on_brake
from linrax_ros.safety.settings import Settings

# Errors that LQR weighs alike: x and y (m), heading (rad), and any further state.
_POSE_SCALE, _OTHER_SCALE = (0.1, 0.1, 0.02), 0.1
# The share of an input's half-range that such an error is worth: by default, and at most.
_INPUT_SHARE, _MOST_INPUT_SHARE = 0.1, 0.25


def plan_gains(
    settings: Settings, setup: RolloutSetup, states: Array, inputs: Array, gain_scale: Array
) -> Array:
    """Return gains (N, m, n)."""
    model, limits, period = settings.vehicle, setup.problem.limits, settings.control_period
    state_scale = np.array([*_POSE_SCALE, *[_OTHER_SCALE] * (states.shape[1] - 3)])
    input_scale = _INPUT_SHARE * limits.half_range
    if model.correction_scale is not None:
        input_scale = jnp.minimum(
            jnp.array(model.correction_scale), _MOST_INPUT_SHARE * limits.half_range
        )
    step = jax.jacfwd(lambda x, u: integrate(model.dynamics, x, u, period), argnums=(0, 1))
    transitions, input_effects = jax.vmap(step)(states[:-1], inputs)
    tracking = lqr_gains(
        transitions,
        input_effects,
        jnp.asarray(state_scale**-2),
        (gain_scale * limits.feedback_strength * input_scale) ** -2,
    )
    return ending_on_brake(settings, setup, states[-1], inputs[-1], tracking)
