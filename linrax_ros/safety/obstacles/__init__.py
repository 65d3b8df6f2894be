"""Shapes, maps and scans, each covered by the capsules that compiled code takes."""

from linrax_ros.safety.obstacles.cover import Cover
from linrax_ros.safety.obstacles.shapes import Obstacle, ObstacleList

__all__ = ["Cover", "Obstacle", "ObstacleList"]
