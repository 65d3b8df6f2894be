"""The paper's reachability: LP interval refinement, and the embedding system built on it."""

from linrax_ros.reach.refined.arguments import Box
from linrax_ros.reach.refined.refinement import Ranges, refine
from linrax_ros.reach.refined.system import EmbeddedTube, EmbeddingSystem

__all__ = ["Box", "EmbeddedTube", "EmbeddingSystem", "Ranges", "refine"]
