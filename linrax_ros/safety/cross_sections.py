"""A plan's polytopes as polygons on the ground, for pictures and markers."""

import numpy as np

from linrax_ros.safety.problem import Plan

_ANGLES = np.pi / 4 * np.arange(8)


def cross_sections(plan: Plan, samples: np.ndarray, grown_by: float = 0.0) -> np.ndarray:
    """Return the corners (samples, 8, 2) of the octagons, leaving out any that has no bound."""
    widths = np.tile(plan.octagon[samples], 2) + grown_by
    # A corner lies on one face, and as far along it as the next face allows.
    along = np.sqrt(2) * np.roll(widths, -1, axis=1) - widths
    states = plan.states[samples]
    corners = (widths + 1j * along) * np.exp(1j * (states[:, 2:3] + _ANGLES))
    points = np.stack([corners.real, corners.imag], axis=-1) + states[:, None, :2]
    return points[np.isfinite(points).all(axis=(1, 2))]
