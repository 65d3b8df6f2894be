"""Shapes, maps and scans, each covered by the capsules that compiled code takes."""

from linrax_ros.safety.obstacles.beams import Scan
from linrax_ros.safety.obstacles.cover import Cover
from linrax_ros.safety.obstacles.grid import GridCover
from linrax_ros.safety.obstacles.scan import ScanCover
from linrax_ros.safety.obstacles.shapes import Obstacle, ObstacleList
from linrax_ros.safety.pose import Placement, Pose

__all__ = [
    "Cover",
    "GridCover",
    "Obstacle",
    "ObstacleList",
    "Placement",
    "Pose",
    "Scan",
    "ScanCover",
]
