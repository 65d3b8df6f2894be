"""What a planner may ask for, each reduced to the `Reference` that compiled code takes."""

from linrax_ros.safety.nominals.ackermann import AckermannDrive
from linrax_ros.safety.nominals.base import Nominal
from linrax_ros.safety.nominals.path import Path
from linrax_ros.safety.nominals.trajectory import Trajectory
from linrax_ros.safety.nominals.twist import Twist

__all__ = ["AckermannDrive", "Nominal", "Path", "Trajectory", "Twist"]
