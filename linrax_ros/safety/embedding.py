"""The paper's Algorithm 1: SafetyCheck, gradient descent on it, and the two as a method."""

from linrax_ros.safety.search.embedding.gradient import Descent, descend_to_safety
from linrax_ros.safety.search.embedding.method import Embedding
from linrax_ros.safety.search.embedding.overlap import safety_check

__all__ = ["Descent", "Embedding", "descend_to_safety", "safety_check"]
