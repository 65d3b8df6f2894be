"""How a set-point model turns in a steady bend, found from its own equations."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from linrax_ros.kernels import solve_unpivoted
from linrax_ros.models import SetpointModel

# At rest a curvature means nothing, so slower speeds (m/s) are analysed at this one.
CRAWL = 0.02


class Handling(NamedTuple):
    """Each is per unit of curvature, which is positive to the left when driving forwards."""

    turn_input: Array
    slip: Array  # the angle from the heading to the course
    lag: Array  # seconds by which the turn rate trails the input; not per curvature


def handling_at(model: SetpointModel, speed: Array, speed_error: Array | float = 0.0) -> Handling:
    """Linearise about straight driving at `speed`, with the set-point `speed_error` above it."""
    moving = jnp.where(speed < 0, -1, 1) * jnp.maximum(jnp.abs(speed), CRAWL)

    def turning(point: Array) -> Array:
        motion = jnp.concatenate([moving[None], point[:-1]])
        rates = model.response(
            motion, jnp.stack([moving + speed_error, point[-1], *[0 * moving] * model.holonomic])
        )
        return jnp.append(rates[1:], model.side_speed(motion))

    slopes = jax.jacfwd(turning)(jnp.zeros(len(model.state_names) - 3))
    a, b, side = slopes[:-1, :-1], slopes[:-1, -1:], slopes[-1, :-1]
    steady = -solve_unpivoted(a, b)
    gain, moment = steady[0, 0], -solve_unpivoted(a, steady)[0, 0]
    turn_input = (speed if model.turns_on_the_spot else moving) / gain
    return Handling(turn_input, jnp.sum(side * steady[:, 0]) / gain, jnp.abs(moment / gain))
