"""Points in the vehicle's frame, as complex numbers: ahead + 1j * left."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Box(NamedTuple):
    """A rectangle, by how far it reaches from the vehicle's origin."""

    ahead: float
    behind: float
    aside: float

    @classmethod
    def around(cls, outline: ArrayLike) -> "Box":
        ahead, left = np.transpose(outline)
        return cls(ahead.max(), -ahead.min(), np.abs(left).max())

    @property
    def radius(self) -> float:
        return float(np.hypot(max(self.ahead, self.behind), self.aside))

    def grown(self, margin: float, further_ahead: float = 0.0) -> "Box":
        return Box(self.ahead + margin + further_ahead, self.behind + margin, self.aside + margin)

    def distance(self, points: np.ndarray) -> np.ndarray:
        """Return each point's distance from the box, which is 0 inside."""
        along = np.maximum(points.real - self.ahead, -self.behind - points.real)
        return np.hypot(np.maximum(along, 0), np.maximum(np.abs(points.imag) - self.aside, 0))


def seen_later(
    points: np.ndarray, speed: float, turn_rate: float, seconds: float | np.ndarray
) -> np.ndarray:
    """Return where standing points are after the vehicle has held this twist for `seconds`."""
    turn = turn_rate * seconds
    chord = speed * seconds * np.sinc(turn / (2 * np.pi)) * np.exp(0.5j * turn)
    return (points - chord) * np.exp(-1j * turn)
