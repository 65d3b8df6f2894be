"""The filter's settings, each declared once with its type, default, unit and range."""

from linrax_ros.safety.settings.filter import Settings

__all__ = ["Settings"]
