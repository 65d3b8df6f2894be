"""A simplex LP solver that composes with JAX's transformations. It knows nothing of robots."""

from linrax_ros.lp.interface import linprog
from linrax_ros.lp.results import Outcome, Solution, Status

__all__ = ["Outcome", "Solution", "Status", "linprog"]
