"""Readers for files as people save them. Each failure is an InputError: file, line and cause."""

from linrax_ros.files.documents import YamlMapping, check_keys, parse_yaml, read_yaml
from linrax_ros.files.maps import MapImage, read_map
from linrax_ros.files.tables import Waypoints, read_points, read_schedule, read_waypoints
from linrax_ros.files.text import read_text

__all__ = [
    "MapImage",
    "Waypoints",
    "YamlMapping",
    "check_keys",
    "parse_yaml",
    "read_map",
    "read_points",
    "read_schedule",
    "read_text",
    "read_waypoints",
    "read_yaml",
]
