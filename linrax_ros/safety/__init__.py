"""The filter: `Planner` certifies one horizon, and `Supervisor` picks every cycle's command."""

from linrax_ros.safety.decision import Decision
from linrax_ros.safety.nominal import Trajectory, Twist
from linrax_ros.safety.obstacles import Obstacle, ObstacleList
from linrax_ros.safety.path import Path
from linrax_ros.safety.planner import Planner
from linrax_ros.safety.problem import Plan
from linrax_ros.safety.reasons import Mode, Reason
from linrax_ros.safety.settings import Settings
from linrax_ros.safety.supervisor import Supervisor

__all__ = [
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
