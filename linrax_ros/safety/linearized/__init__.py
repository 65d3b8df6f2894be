"""The default method: a zonotope tube about a centre that linear programs move clear."""

from linrax_ros.safety.linearized.method import Linearized

__all__ = ["Linearized"]
