"""A simplex LP solver that composes with JAX's transformations. It knows nothing of robots."""

from linrax_ros.lp.buckets import Answer, solve_lp
from linrax_ros.lp.interface import linprog
from linrax_ros.lp.results import Outcome, Solution, Status

__all__ = ["Answer", "Outcome", "Solution", "Status", "linprog", "solve_lp"]
