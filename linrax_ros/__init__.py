"""A safety filter for ROS 2 with a simplex LP solver in JAX. Importing this loads neither."""

from linrax_ros.errors import InputError

__all__ = ["InputError", "__version__"]

__version__ = "0.1.0"
