"""A simplex LP solver that composes with JAX's transformations. It knows nothing of robots."""

from linrax_ros.lp.answer import Answer
from linrax_ros.lp.bounds import Bounds
from linrax_ros.lp.buckets import solve_lp
from linrax_ros.lp.interface import linprog
from linrax_ros.lp.results import Outcome, Solution, Status

__all__ = ["Answer", "Bounds", "Outcome", "Solution", "Status", "linprog", "solve_lp"]
