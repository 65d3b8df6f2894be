"""The paper's nudge: gradient descent on SafetyCheck, here in reverse mode and with a limit."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from linrax_ros.errors import InputError
from linrax_ros.reach.refined.arguments import require

# A grazing overlap grows as its depth to the power 1.5, so Newton's step alone would fall short.
_OVERSHOOT = 1.6
# The most that one automatic step moves an input, in half-ranges.
_LONGEST_STEP = 0.1


class Descent(NamedTuple):
    """The inputs with the least overlap that a descent met."""

    inputs: Array
    overlap: Array  # NaN if even the first inputs had none that was finite
    steps: Array

    @property
    def safe(self) -> Array:
        return self.overlap == 0


class _Search(NamedTuple):
    best: Descent
    point: Array  # the last with a finite overlap and slope
    move: Array  # from there to the next candidate
    candidates: Array


def descend_to_safety(
    overlap: Callable[[Array], Array],
    inputs: ArrayLike,
    bounds: tuple[ArrayLike, ArrayLike] = (-np.inf, np.inf),
    *,
    step_size: float | None = None,
    max_steps: Array | int = 50,
    hint: ArrayLike | None = None,
) -> Descent:
    """Change `inputs` until `overlap(inputs)` is zero, or for `max_steps`. It can be compiled.

    Args:
        overlap: A JAX function that is zero where the inputs are safe, such as `safety_check` of
            their tube, and positive elsewhere. A step on to a NaN is halved.
        inputs: Where to start.
        bounds: Lower and upper limits, broadcast to the inputs. Every candidate stays within them.
        step_size: The paper's fixed multiple of the gradient. By default each step aims at zero
            overlap by Polyak's rule, with each limited input measured in its half-range.
        hint: Where the first step goes if `inputs` are unsafe, such as an earlier answer.
    """
    if step_size is not None and not 0 < step_size < np.inf:
        raise InputError(f"step_size: must be positive and finite, got {step_size}")
    if isinstance(max_steps, int) and max_steps < 0:
        raise InputError(f"max_steps: must be at least 0, got {max_steps}")
    lower, upper = (jnp.asarray(bound, float) for bound in bounds)
    require(lower <= upper, "bounds: a lower bound exceeds its upper bound, or is NaN")
    start = jnp.clip(jnp.asarray(inputs, float), lower, upper)
    leap = jnp.zeros_like(start) if hint is None else jnp.clip(hint, lower, upper) - start
    limited = jnp.isfinite(upper - lower)
    scale = jnp.where(limited, (upper - lower) / 2, 1)

    def downhill(point: Array, value: Array, slope: Array) -> Array:
        if step_size is not None:
            return -step_size * slope
        blocked = jnp.where(slope > 0, point <= lower, point >= upper)
        scaled = jnp.where(blocked, 0, scale * slope)
        move = -_OVERSHOOT * value * scaled / jnp.maximum(jnp.sum(scaled**2), 1e-30)
        return scale * move / jnp.maximum(jnp.max(limited * jnp.abs(move)) / _LONGEST_STEP, 1)

    def attempt(search: _Search) -> _Search:
        candidate = jnp.clip(search.point + search.move, lower, upper)
        value, pull_back = jax.vjp(overlap, candidate)
        steps_on = (value > 0) & (search.candidates < max_steps)
        leaps = (search.candidates == 0) & jnp.any(leap != 0)
        move = lax.cond(
            steps_on & ~leaps,
            lambda: downhill(candidate, value, *pull_back(jnp.ones_like(value))),
            lambda: jnp.where(steps_on, leap, 0),
        )
        usable = jnp.isfinite(value) & jnp.isfinite(move).all()
        better = jnp.isfinite(value) & ~(value >= search.best.overlap)
        best = Descent(
            jnp.where(better, candidate, search.best.inputs),
            jnp.where(better, value, search.best.overlap),
            search.candidates,
        )
        point = jnp.where(usable, candidate, search.point)
        return _Search(best, point, jnp.where(usable, move, search.move / 2), search.candidates + 1)

    none = jnp.array(0)
    first = _Search(Descent(start, jnp.full((), jnp.nan), none), start, jnp.zeros_like(start), none)

    def goes_on(search: _Search) -> Array:
        return (search.candidates == 0) | (
            jnp.any(search.move != 0) & (search.candidates <= max_steps)
        )

    return lax.while_loop(goes_on, attempt, first).best
