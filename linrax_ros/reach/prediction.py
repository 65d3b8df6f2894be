"""Where a vehicle can be after a few known commands, as a box."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from linrax_ros.kernels import product
from linrax_ros.models import Model
from linrax_ros.reach.flow import MATRIX_ROUNDING
from linrax_ros.reach.intervals import Interval, enclose
from linrax_ros.reach.period import advance_centre, bound_period, linearize_period


class Commands(NamedTuple):
    """P rows of held inputs, of which the first `used` count."""

    inputs: Array  # (P, m), with the middle of the disturbance added
    radii: Array  # (P, m) of the disturbance
    durations: Array  # (P,)
    rest_speeds: Array  # (P,) below which the vehicle may stay put instead; 0 unless told to stop
    used: Array


def predict(model: Model, start: Interval, commands: Commands, substeps: int) -> Interval:
    """Return the box after the commands. Its radius is NaN if no bound could be proved."""

    def advance(index: Array, box: Interval) -> Interval:
        held, duration = commands.inputs[index], commands.durations[index]
        disturbance = commands.radii[index]
        centre = advance_centre(model, box.mid, held, duration, precise=substeps > 1)
        period = linearize_period(model, box.mid, centre, held, duration, substeps)
        local = product(jnp.abs(period.axes.T), box.radius)
        bound = bound_period(model, period, local, jnp.zeros_like(held), disturbance)
        radius = (
            product(jnp.abs(period.transition), box.radius)
            + product(jnp.abs(period.input_effects).sum(axis=0), disturbance)
            + product(jnp.abs(period.axes), bound.remainder)
        )
        after = Interval(centre, radius * (1 + MATRIX_ROUNDING))
        felt = Interval(held, disturbance)
        return _or_parked(model, box, after, felt, commands.rest_speeds[index], duration)

    return lax.fori_loop(0, commands.used, advance, start)


def _or_parked(
    model: Model, before: Interval, after: Interval, felt: Interval, rest: Array, duration: Array
) -> Interval:
    """Widen `after` by the runs that were slow enough, at some time in between, to stay put."""
    passed = _hull(before, after)
    rates = enclose(model.dynamics, passed, felt)
    slowest = jnp.maximum(jnp.abs(rates.mid) - rates.radius, 0)
    resting = jnp.stack(model.state_from(tuple(passed.mid[:3]), jnp.zeros(()), jnp.zeros(())))
    creep = jnp.where(jnp.arange(len(resting)) < 2, rest * duration, 0)
    parked = _hull(passed._replace(radius=passed.radius + creep), Interval(resting, 0 * creep))
    parks = slowest[0] ** 2 + slowest[1] ** 2 < rest**2
    return Interval(*(jnp.where(parks, *pair) for pair in zip(parked, after, strict=True)))


def _hull(first: Interval, second: Interval) -> Interval:
    apart = second.mid - first.mid
    low = jnp.minimum(-first.radius, apart - second.radius)
    high = jnp.maximum(first.radius, apart + second.radius)
    return Interval(first.mid + (low + high) / 2, (high - low) / 2 * (1 + MATRIX_ROUNDING))
