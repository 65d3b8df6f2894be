"""The shapes and colours that pictures and markers share."""

from collections.abc import Sequence

import numpy as np
import shapely

from linrax_ros.safety.obstacles.footprint import footprint_at
from linrax_ros.safety.problem import Plan
from linrax_ros.safety.reasons import Mode
from linrax_ros.safety.settings import Settings

COLOURS = {
    Mode.NOMINAL: "#1a9850",
    Mode.NUDGED: "#2b7bd6",
    Mode.FALLBACK: "#f59e0b",
    Mode.UNCERTIFIED: "#c51bbd",
}
NOMINAL_COLOUR = "#d7301f"
REMEMBERED_COLOUR, UNSEEN_COLOUR = "#b35806", "#8073ac"

_LEAST_DRAWN = 0.04  # metres; the radius at which a vehicle that is a point is drawn
_FEW = 24
_CAP = np.exp(1j * np.pi * np.arange(1, 7) / 6)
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


def footprint_outline(settings: Settings, pose: Sequence[float] | np.ndarray) -> np.ndarray:
    """Return a closed line (P, 2) round the footprint at x, y and heading."""
    grown = max(_LEAST_DRAWN - settings.footprint_radius, 0)
    return shapely.get_coordinates(footprint_at(settings, pose, grown))


def swept_footprint(settings: Settings, plan: Plan, samples: np.ndarray) -> np.ndarray:
    """Return a closed line (P, 2) round the footprint, as the tube carries it along."""
    states, widths = plan.states[samples], plan.octagon[samples, 2]
    if settings.outline is None:
        return swept_outline(states, settings.footprint_radius + widths)
    turned = np.exp(1j * states[:, 2:3]) * (settings.outline @ [1, 1j])
    corners = np.stack([turned.real, turned.imag], axis=-1) + states[:, None, :2]
    strides = shapely.convex_hull(shapely.linestrings(np.hstack([corners[:-1], corners[1:]])))
    swept = shapely.union_all(strides).buffer(settings.outline_radius + widths.max(), quad_segs=1)
    return shapely.get_coordinates(shapely.get_exterior_ring(shapely.get_parts(swept)[:1]))


def samples_in_motion(plan: Plan, first: int, count: int) -> np.ndarray:
    """Return `count` samples, evenly spread from `first` to where the plan has come to rest."""
    moves = np.flatnonzero(np.diff(plan.states[:, :3], axis=0).any(axis=1))
    last = min(max(first, *moves[-1:] + 2, 0), len(plan.states) - 1)
    return first + (last - first) * np.arange(count) // (count - 1)


def swept_outline(states: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Return a closed line (P, 2) round the discs that a plan's states carry along."""
    centres, left = states[:, 0] + 1j * states[:, 1], 1j * radii * np.exp(1j * states[:, 2])
    if ((centres[-1] - centres[0]) * left[0].conjugate()).imag > 0:  # It reverses.
        left = -left
    front, back = centres[-1] + left[-1] / _CAP, centres[0] - left[0] / _CAP
    line = np.concatenate([centres + left, front, (centres - left)[::-1], back])
    return line.view(float).reshape(-1, 2)


def capsule_outlines(rows: np.ndarray) -> np.ndarray:
    """Return line segments (S, 2, 2) round rows of `Capsules`.

    A thin one, or a wall among many, is just its axis.
    """
    first, second = rows[:, 0] + 1j * rows[:, 1], rows[:, 2] + 1j * rows[:, 3]
    wide = ((rows[:, 4] > 0.04) & (len(rows) <= _FEW)) | (first == second)
    half = np.exp(1j * np.pi * (np.arange(5) / 4 + 0.5))
    rim = (rows[:, 4] * np.exp(1j * np.angle(second - first)))[wide, None] * half
    corners = np.concatenate([first[wide, None] + rim, second[wide, None] - rim], axis=1)
    starts = np.r_[corners.ravel(), first[~wide]]
    ends = np.r_[np.roll(corners, 1, axis=1).ravel(), second[~wide]]
    segments = np.stack([starts, ends], axis=1)[np.abs(ends - starts) > 1e-9]
    return segments.view(float).reshape(-1, 2, 2)
