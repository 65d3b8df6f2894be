"""Keeps a nudge out of unseen space, where certified plans as such may enter it."""

import numpy as np
import shapely

from linrax_ros.safety.obstacles.seen_space import Frontier
from linrax_ros.safety.problem import Plan
from linrax_ros.safety.settings import Settings

_TOLERANCE = 0.005  # metres by which a plan's line is simplified


def limit_for_nudge(settings: Settings, plan: Plan, frontier: Frontier) -> Frontier | None:
    """Return an edge to search within, if the nudge goes where only it would enter the unseen."""
    if not (plan.certified and plan.nudged and np.isfinite(plan.nominal_states[:, :2]).all()):
        return None
    way, asked = (_line(states) for states in (plan.states, plan.nominal_states))
    if _holds(frontier, way, settings.footprint_radius):
        return None
    # The nominal has a tube too, which the nudged one must be allowed to start in.
    tube = np.hypot(plan.octagon[:, 0], plan.octagon[:, 2]).max() + plan.sweep.max()
    width = settings.footprint_radius + tube + frontier.slack + 2 * _TOLERANCE
    allowed = frontier.including(asked.buffer(width, quad_segs=6))
    return None if _holds(allowed, way, settings.footprint_radius) else allowed


def _line(states: np.ndarray) -> shapely.Geometry:
    line = shapely.simplify(shapely.linestrings(states[:, :2]), _TOLERANCE, preserve_topology=False)
    return line if line.length else shapely.Point(states[0, :2])


def _holds(frontier: Frontier, line: shapely.Geometry, radius: float) -> bool:
    inside = frontier.holds(shapely.get_coordinates(line)[0])
    return bool(inside and not shapely.dwithin(frontier.region.boundary, line, radius))
