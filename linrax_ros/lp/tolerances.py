"""How small a number must be to count as zero, in each precision and at each stage of a solve."""

from enum import IntEnum
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.lp.reductions import entry


class Stage(IntEnum):
    """A solve moves on to the next when its claims keep failing the check."""

    STRICT = 0
    LENIENT = 1  # the data may be rounded: a small violation or rate is taken for an error
    LITERAL = 2  # the data may be badly scaled: every rate is believed


class Tolerances(NamedTuple):
    """Fractions, each of the quantity that its comment names."""

    data: Array  # a typical bound or cost: the violation that is always allowed
    rounding: Array  # the largest value or cost in play: the violation that rounding explains
    residual: Array  # the terms of a sum: the error that the final check allows
    zero: Array  # an edge's length: a rate that blocks no step
    pivot: Array  # an edge's length: a pivot that may be mere rounding, and is a last resort
    equality: Array  # an equality's rate or violation: how much of it counts

    def allowance(self, typical: Array, largest: Array) -> Array:
        """Return the violation that counts as none, among data and values of these sizes."""
        # The cap keeps one huge value from excusing a violation among the small ones.
        modest = jnp.minimum(self.residual * largest, self.data)
        return jnp.maximum(jnp.maximum(self.data * typical, modest), self.rounding * largest)


_BY_STAGE = {
    "float64": (
        (1e-10, 1e-14, 1e-11, 1e-11, 1e-7, 1),
        (1e-7, 1e-14, 1e-8, 1e-11, 1e-7, 1e-3),
        (1e-7, 1e-16, 1e-8, 1e-15, 1e-7, 1),
    ),
    "float32": (
        (3e-6, 5e-7, 1e-5, 2e-6, 1e-4, 1),
        (1e-4, 5e-6, 1e-4, 2e-6, 1e-4, 1),
        (1e-4, 5e-6, 1e-4, 2e-6, 1e-4, 1),
    ),
}
# What may be left of a tableau entry, as a fraction, after an update that should give zero.
CANCELLED = {"float64": 1e-13, "float32": 5e-7}


def tolerances(dtype: np.dtype, stage: Array) -> Tolerances:
    return Tolerances(*entry(jnp.array(_BY_STAGE[dtype.name], dtype), stage))
