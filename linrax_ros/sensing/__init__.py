"""From messages to the supervisor's inbox. It needs no ROS, so it serves recorded bags too."""

from linrax_ros.sensing.clouds import CloudScans, read_points, reduce_cloud
from linrax_ros.sensing.costmaps import Costmap
from linrax_ros.sensing.ranges import read_range
from linrax_ros.sensing.scans import ScanReader
from linrax_ros.sensing.sensor_settings import CloudSensor, CostmapSensor, RangeSensor, ScanSensor
from linrax_ros.sensing.sweep import Sweep

__all__ = [
    "CloudScans",
    "CloudSensor",
    "Costmap",
    "CostmapSensor",
    "RangeSensor",
    "ScanReader",
    "ScanSensor",
    "Sweep",
    "read_points",
    "read_range",
    "reduce_cloud",
]
