"""Vehicle models: their dynamics, how they brake, and how they read odometry and write a twist."""

from linrax_ros.models.base import Model
from linrax_ros.models.bicycle import Bicycle
from linrax_ros.models.differential_drive import DifferentialDrive
from linrax_ros.models.holonomic import Holonomic
from linrax_ros.models.loading import load_model
from linrax_ros.models.setpoint import SetpointModel, at_centre
from linrax_ros.models.single_track import SingleTrack
from linrax_ros.models.unicycle import Unicycle

__all__ = [
    "Bicycle",
    "DifferentialDrive",
    "Holonomic",
    "Model",
    "SetpointModel",
    "SingleTrack",
    "Unicycle",
    "at_centre",
    "load_model",
]
