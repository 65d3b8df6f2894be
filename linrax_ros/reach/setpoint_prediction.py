"""Where a set-point model can be after a few steps of known inputs, as a box."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.models import Model
from linrax_ros.reach import zonotope
from linrax_ros.reach.flow import COORDINATE_ROUNDING
from linrax_ros.reach.intervals import Interval
from linrax_ros.reach.setpoint_flow import FeltInputs, Guess, enclose_step

_REMEMBERED = 2  # the fewest feedback rows that a zonotope can have


def predict_setpoints(
    model: Model, start: Interval, felt: Interval, used: Array, step: Array, model_error: Array
) -> Interval:
    """Return the box after `used` rows of `felt` (P, m). NaN marks an unproved bound."""
    n, zero = len(start.mid), jnp.zeros(())
    no_feedback = zonotope.Feedback(jnp.zeros(n), np.zeros(_REMEMBERED))

    def advance(index: Array, carry: tuple) -> tuple:
        centre, generators, widths, guess = carry
        inputs = FeltInputs(felt.mid[index], felt.radius[index], zero)
        flow = enclose_step(model, centre[3:], widths.box, inputs, model_error, step, guess)
        generators, widths = zonotope.advance(generators, index, flow, no_feedback)
        centre = zonotope.moved_centre(centre, flow.travel)
        return centre, generators, widths, Guess(flow.travel, flow.growth)

    error = zonotope.from_box(start.mid[2], start.radius, len(felt.mid), _REMEMBERED)
    first = start.mid, *error, Guess(jnp.zeros(n), jnp.zeros(n))
    centre, generators, *_ = lax.fori_loop(0, used, advance, first)
    rounding = used * COORDINATE_ROUNDING * jnp.abs(centre)
    return Interval(centre, zonotope.world_box(generators, centre[2], n) + rounding)
