"""The paper's two tubes as its authors compute them: immrax's embedding, refined by linrax."""

from collections.abc import Callable
from functools import partial

import immrax
import jax
import jax.numpy as jnp
from immrax.embedding import AuxVarEmbedding
from jax import Array, lax

from benchmarks.paper import examples
from linrax_ros.reach.refined import Box

# From c, A and b to the least c x with A x <= b; NaN if the solver gives up.
Minimum = Callable[[Array, Array, Array], Array]


class _System(immrax.System):
    def __init__(self, dynamics: Callable[..., Array], states: int) -> None:
        self.dynamics, self.xlen, self.evolution = dynamics, states, "continuous"

    def f(self, time: Array, state: Array, *others: Array) -> Array:
        return self.dynamics(state, *others)


def bicycle_tube() -> Callable[[Array], Box]:
    """Return a function from Example 1's inputs (periods, 2) to the bounds after each step."""
    system, directions = _System(examples.bicycle, 4), jnp.array(examples.BICYCLE_DIRECTIONS)
    gain, calm = immrax.interval(jnp.array(examples.bicycle_gain())), jnp.zeros(2)

    def lifted_rates(time, lifted, disturbance, *, centre, held):
        state = lifted[:4]
        slopes = immrax.jacM(system.f)(time, state, immrax.interval(held), disturbance)
        closed_loop = (slopes[1] + slopes[2] @ gain) @ (state - centre)
        rates = closed_loop + slopes[3] @ disturbance + examples.bicycle(centre, held, calm)
        return immrax.interval(directions) @ rates

    embedding = AuxVarEmbedding(system, directions, mode="linprog", F=lifted_rates)
    disturbance = immrax.interval(*map(jnp.array, examples.BICYCLE_DISTURBANCE))

    def advance(now: tuple[Array, Array], held: Array) -> tuple[tuple[Array, Array], Array]:
        bounds, centre = now
        rates = embedding.E(jnp.zeros(1), bounds, disturbance, centre=centre, held=held)
        bounds += examples.BICYCLE_STEP * rates
        centre += examples.BICYCLE_STEP * examples.bicycle(centre, held, calm)
        return (bounds, centre), bounds

    first = _lift(directions, examples.BICYCLE_BOX), jnp.array(examples.BICYCLE_START)
    return lambda inputs: _scan(advance, first, inputs.repeat(examples.STEPS_PER_INPUT, axis=0))


def oscillator_tube(minimum: Minimum | None = None) -> Callable[[Array], Box]:
    """Return a function from Example 3's step lengths to the bounds after each step.

    With `minimum`, that solver takes linrax's place.
    """
    matrix = jnp.array(examples.fan(examples.OSCILLATOR_EXTRA_ROWS))
    embedding = AuxVarEmbedding(_System(examples.oscillator, 2), matrix, mode="linprog")
    if minimum is not None:
        embedding.IH = partial(_refine, minimum, matrix)

    def advance(bounds: Array, length: Array) -> tuple[Array, Array]:
        bounds += length * embedding.E(jnp.zeros(1), bounds)
        return bounds, bounds

    first = _lift(matrix, examples.OSCILLATOR_BOX)
    return lambda steps: _scan(advance, first, steps)


def _scan(advance: Callable, first: object, rows: Array) -> Box:
    return Box(*jnp.split(lax.scan(advance, first, rows)[1], 2, axis=1))


def _refine(minimum: Minimum, directions: Array, box: immrax.Interval) -> immrax.Interval:
    rows, limits = jnp.vstack([directions, -directions]), jnp.concatenate([box.upper, -box.lower])
    least, negated_most = jnp.split(jax.vmap(minimum, (0, None, None))(rows, rows, limits), 2)
    return immrax.Interval(jnp.fmax(least, box.lower), jnp.fmin(-negated_most, box.upper))


def _lift(directions: Array, box: Box) -> Array:
    return immrax.i2ut(immrax.interval(directions) @ immrax.interval(*map(jnp.array, box)))
