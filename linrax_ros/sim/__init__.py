"""Scenario files, and the closed loop without ROS."""

from linrax_ros.sim.closed_loop import simulate, simulate_unfiltered
from linrax_ros.sim.parameter_file import read_settings
from linrax_ros.sim.run import Run
from linrax_ros.sim.scenario import Scenario, read_scenario

__all__ = ["Run", "Scenario", "read_scenario", "read_settings", "simulate", "simulate_unfiltered"]
