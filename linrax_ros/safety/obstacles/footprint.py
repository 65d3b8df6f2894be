"""The vehicle's footprint as a shape, for geometry outside compiled code."""

from collections.abc import Sequence

import numpy as np
import shapely

from linrax_ros.safety.pose import Pose
from linrax_ros.safety.settings import Settings


def outline_at(settings: Settings, pose: Sequence[float] | np.ndarray) -> shapely.Geometry:
    """Return the polygon or the point that `outline_radius` grows into the footprint."""
    if settings.outline is None:
        return shapely.Point(pose[:2])
    return shapely.Polygon(Pose(*pose[:3]).place(settings.outline))


def footprint_at(
    settings: Settings, pose: Sequence[float] | np.ndarray, grown_by: float = 0.0
) -> shapely.Geometry:
    """Return the footprint at x, y and heading. Its round parts are cut by chords."""
    return outline_at(settings, pose).buffer(settings.outline_radius + grown_by, quad_segs=6)
