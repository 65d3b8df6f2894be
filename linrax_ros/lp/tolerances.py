"""How small a number must be to count as zero, in each precision."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array


class Tolerances(NamedTuple):
    """Fractions, each of the quantity that its comment names."""

    data: Array  # a typical bound or cost: the violation that is always allowed
    rounding: Array  # the largest value or cost in play: the violation that rounding explains
    residual: Array  # the terms of a sum: the error that the final check allows
    zero: Array  # an edge's length: a rate that blocks no step
    pivot: Array  # an edge's length: a pivot that may be mere rounding, and is a last resort

    def allowance(self, typical: Array, largest: Array) -> Array:
        """Return the violation that counts as none, among data and values of these sizes."""
        # The cap keeps one huge value from excusing a violation among the small ones.
        modest = jnp.minimum(self.residual * largest, self.data)
        return jnp.maximum(jnp.maximum(self.data * typical, modest), self.rounding * largest)


_STRICT_AND_LENIENT = {
    "float64": ((1e-10, 1e-14, 1e-11, 1e-11, 1e-7), (1e-7, 1e-14, 1e-8, 1e-11, 1e-7)),
    "float32": ((3e-6, 5e-7, 1e-5, 2e-6, 1e-4), (1e-4, 5e-6, 1e-4, 2e-6, 1e-4)),
}
# What may be left of a tableau entry, as a fraction, after an update that should give zero.
CANCELLED = {"float64": 1e-13, "float32": 5e-7}


def tolerances(dtype: np.dtype, lenient: Array) -> Tolerances:
    strict, wide = np.array(_STRICT_AND_LENIENT[dtype.name], dtype)
    return Tolerances(*jnp.where(lenient, wide, strict))
