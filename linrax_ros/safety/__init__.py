"""The filter: `Planner` certifies one horizon, and `Supervisor` picks every cycle's command."""

from linrax_ros.safety.decision import Decision
from linrax_ros.safety.nominals import Path, Trajectory, Twist
from linrax_ros.safety.nominals.ackermann import AckermannDrive
from linrax_ros.safety.obstacles import Obstacle, ObstacleList
from linrax_ros.safety.planner import Planner
from linrax_ros.safety.problem import Plan
from linrax_ros.safety.reasons import Mode, Reason
from linrax_ros.safety.settings import Settings
from linrax_ros.safety.supervision.supervisor import Supervisor

__all__ = [
    "AckermannDrive",
    "Decision",
    "Mode",
    "Obstacle",
    "ObstacleList",
    "Path",
    "Plan",
    "Planner",
    "Reason",
    "Settings",
    "Supervisor",
    "Trajectory",
    "Twist",
]
