"""Where a vehicle can be after a few known inputs, as a box."""

import jax.numpy as jnp
from jax import Array, lax

from linrax_ros.models import Model
from linrax_ros.reach.compiled import product
from linrax_ros.reach.flow import MATRIX_ROUNDING
from linrax_ros.reach.intervals import Interval
from linrax_ros.reach.period import advance_centre, bound_period, linearize_period


def predict(
    model: Model, start: Interval, inputs: Interval, durations: Array, used: Array, substeps: int
) -> Interval:
    """Hold each of the first `used` rows of `inputs.mid` (P, m) for its duration (P,).

    `inputs.radius` (m,) bounds the disturbance. The radius is NaN if no bound could be proved.
    """

    def advance(index: Array, box: Interval) -> Interval:
        held, duration = inputs.mid[index], durations[index]
        centre = advance_centre(model, box.mid, held, duration, precise=substeps > 1)
        period = linearize_period(model, box.mid, centre, held, duration, substeps)
        local = product(jnp.abs(period.axes.T), box.radius)
        bound = bound_period(model, period, local, jnp.zeros_like(held), inputs.radius)
        radius = (
            product(jnp.abs(period.transition), box.radius)
            + product(jnp.abs(period.input_effects).sum(axis=0), inputs.radius)
            + product(jnp.abs(period.axes), bound.remainder)
        )
        return Interval(centre, radius * (1 + MATRIX_ROUNDING))

    return lax.fori_loop(0, used, advance, start)
