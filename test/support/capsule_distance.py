"""An independent measure of capsules, by shapely."""

import numpy as np
import shapely


def capsule_gaps(points, capsules):
    """The distance from each point (rows) to each capsule (columns); negative inside."""
    axes = shapely.linestrings(capsules[:, :4].reshape(-1, 2, 2))
    discs = (capsules[:, :2] == capsules[:, 2:4]).all(axis=1)
    axes[discs] = shapely.points(capsules[discs, :2])
    return shapely.distance(shapely.points(points)[:, None], axes) - capsules[:, 4]


def gap_to_cover(points, capsules):
    """The distance from each point to the nearest capsule."""
    return capsule_gaps(points, capsules).min(axis=1, initial=np.inf)


def in_world(points, pose):
    """Points given in the frame at `pose`, in its parent frame."""
    cos, sin = np.cos(pose[2]), np.sin(pose[2])
    return np.asarray(points) @ np.array([[cos, sin], [-sin, cos]]) + pose[:2]
