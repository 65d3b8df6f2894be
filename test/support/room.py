"""Walls, and what a lidar sees of them, by geometry that the package does not share."""

from itertools import pairwise

import numpy as np
import shapely

from linrax_ros.safety.obstacles.scan import Scan, ScanCover
from linrax_ros.safety.pose import Placement, Pose


def box(x0, y0, x1, y1):
    return [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]


def ranges_to(shapes, pose, angles):
    """Return the distance along each beam to the nearest of these polygons."""
    rings = [np.array([*shape, shape[0]]) @ [1, 1j] for shape in shapes]
    edges = np.array([[1e9, 1e9 + 1j], *(e for ring in rings for e in pairwise(ring))])
    a, b = (edges.T[:, :, None] - complex(*pose[:2])) * np.exp(-1j * (pose[2] + angles))
    with np.errstate(all="ignore"):
        along = a.real + (b - a).real * a.imag / (a - b).imag
    return np.where((a.imag * b.imag <= 0) & (along > 0), along, np.inf).min(axis=0)


def look(inbox, now, pose, shapes, view=270, near=0.06, too_near=np.nan, source="scan", **options):
    """Give the inbox exact odometry and a scan of one beam a degree, from this pose."""
    angles = np.radians(np.arange(view) - (view - 1) / 2)
    ranges = ranges_to(shapes, pose, angles)
    ranges = np.where(ranges < near, too_near, np.where(ranges > 10, np.inf, ranges))
    state = np.zeros(len(inbox.settings.state_error))
    state[:3] = pose
    inbox.put_odometry(now, now, state)
    scan = Scan(ranges, angles[0], np.radians(1), near, 10.0)
    cover = ScanCover(scan, Placement(Pose(*pose), 0.003, 0.002), inbox.settings, **options)
    assert inbox.put_obstacles(now, source, cover, now)
    inbox.memory.tidy(now)


def is_seen(inbox, x, y):
    return shapely.contains_xy(inbox.memory.frontier().region, x, y)
