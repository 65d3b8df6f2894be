"""Vehicle models: their dynamics, how they brake, and how they read odometry and write a twist."""

from linrax_ros.models.base import Model
from linrax_ros.models.bicycle import Bicycle
from linrax_ros.models.loading import load_model
from linrax_ros.models.unicycle import Unicycle

__all__ = ["Bicycle", "Model", "Unicycle", "load_model"]
