"""The vehicle's lidar among upright cylinders, which are all that a BARN world holds."""

from collections.abc import Mapping

import numpy as np

from benchmarks.barn.contestant import Sweep


class Lidar:
    """Takes every beam at one instant, as the proving ground does for the Jackal."""

    def __init__(self, numbers: Mapping[str, float], random: np.random.Generator) -> None:
        self.period = 1 / numbers["hz"]
        self._angles = np.linspace(-numbers["view"], numbers["view"], int(numbers["beams"])) / 2
        self._near, self._far, self._noise = numbers["near"], numbers["far"], numbers["noise"]
        self._random = random

    def sweep(self, now: float, centres: np.ndarray, radii: np.ndarray) -> Sweep:
        """Read cylinders whose centres are given in the vehicle's frame."""
        ranges = cast(self._angles, centres, radii)
        ranges += self._random.uniform(-self._noise, self._noise, len(ranges))
        ranges[ranges > self._far] = np.inf
        ranges[ranges < self._near] = -np.inf
        return Sweep(now, self._angles, ranges, self._near, self._far)


def cast(angles: np.ndarray, centres: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Return the range along each of the rising `angles`, which must leave the rear unseen.

    Each cylinder meets only the few beams that it subtends, so no other pair is tried.
    """
    bearings, distances = np.angle(centres), np.abs(centres)
    half_widths = np.arcsin(np.minimum(radii / distances, 1))
    first, end = np.searchsorted(angles, [bearings - half_widths, bearings + half_widths])
    cylinders = np.repeat(np.arange(len(centres)), end - first)
    beams = np.arange(len(cylinders)) + (end - np.cumsum(end - first))[cylinders]
    along_beam = centres[cylinders] * np.exp(-1j * angles[beams])
    half_chords = np.sqrt(np.maximum(radii[cylinders] ** 2 - along_beam.imag**2, 0))
    ranges = np.full(len(angles), np.inf)
    np.minimum.at(ranges, beams, along_beam.real - half_chords)
    return ranges
