"""Varies the searches' seeds from cycle to cycle, so that a failure does not repeat itself."""

from jax import Array

# Multiples of the golden ratio, modulo 1, cover the unit interval as evenly as any sequence.
GOLDEN_STEP = (5**0.5 - 1) / 2
# Wide enough to fill the gaps between a catalogue's sizes, which about double.
_LEAST_SCALE, _SCALE_SPAN = 0.7, 0.6


def swerve_scale(cycle: Array) -> Array:
    """Return the factor on every swerve's size. It is 1 in cycle 0."""
    return _LEAST_SCALE + _SCALE_SPAN * ((0.5 + GOLDEN_STEP * cycle) % 1)
