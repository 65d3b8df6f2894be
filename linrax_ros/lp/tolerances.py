"""How small a number must be to count as zero, in each precision."""

from typing import NamedTuple

import numpy as np
from jax.typing import DTypeLike


class Tolerances(NamedTuple):
    """Fractions, each of the quantity that its comment names."""

    data: float  # a typical bound or cost: the violation that is always allowed
    rounding: float  # the largest value or cost in play: the violation that rounding explains
    residual: float  # the terms of a sum: the error that the final check allows
    zero: float  # an edge's length: a rate that blocks no step
    pivot: float  # an edge's length: a pivot that only a fresh tableau may supply
    cancelled: float  # a tableau entry: what is left of it when an update should give zero
    leniency: float  # the factor on the first three once a strict solve has failed


def tolerances(dtype: DTypeLike) -> Tolerances:
    if np.dtype(dtype) == np.float64:
        return Tolerances(1e-10, 1e-14, 1e-11, 1e-11, 1e-7, 1e-13, 1e3)
    return Tolerances(3e-6, 2e-7, 1e-5, 1e-6, 1e-4, 5e-7, 10.0)
