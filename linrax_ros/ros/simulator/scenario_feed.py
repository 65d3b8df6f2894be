"""Publishes what a scenario's planner and perception would: the nominal and the obstacles."""

from typing import NamedTuple

import numpy as np
from geometry_msgs.msg import Point, PoseStamped, Twist, Vector3
from linrax_ros_interfaces import msg as own
from nav_msgs import msg as nav_msgs
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import LaserScan

from linrax_ros.files import MapImage
from linrax_ros.ros.conversions import header_at, quaternion_of
from linrax_ros.safety import Obstacle, Path, Trajectory
from linrax_ros.safety.obstacles.scan import Scan
from linrax_ros.sim import Scenario
from linrax_ros.sim.closed_loop import closed_loop_nominal
from linrax_ros.sim.lidar import take_scan
from linrax_ros.sim.world import World

WORLD_FRAME, BODY_FRAME = "odom", "base_link"
_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_LIST_INTERVAL = 0.1  # seconds


class Lidar(NamedTuple):
    beams: int
    interval: float  # seconds


class ScenarioFeed:
    """With a `lidar`, a scan stands in for both the obstacle list and the map."""

    def __init__(self, node: Node, scenario: Scenario, world: World, lidar: Lidar | None) -> None:
        self._world, self._lidar, self._next_sensing = world, lidar, 0.0
        self._nominal = nominal = closed_loop_nominal(scenario)
        if isinstance(nominal, Trajectory):
            self._planner = node.create_publisher(own.Trajectory, "nominal_trajectory", _LATCHED)
        elif isinstance(nominal, Path):
            self._planner = node.create_publisher(nav_msgs.Path, "plan", _LATCHED)
        else:
            self._planner = node.create_publisher(Twist, "cmd_vel_in", 10)
        sensed = (LaserScan, "scan") if lidar else (own.ObstacleArray, "obstacles")
        self._sensor = node.create_publisher(*sensed, 10)
        if scenario.map is not None and not lidar:
            maps = node.create_publisher(nav_msgs.OccupancyGrid, "map", _LATCHED)
            maps.publish(_grid(scenario.map))

    def begin(self, now: float) -> None:
        """Send a nominal that is sent only once, and starts `now`."""
        nominal, header = self._nominal, header_at(now, WORLD_FRAME)
        if isinstance(nominal, Trajectory):
            parts = {name: getattr(nominal, name) for name in ("times", "states", "inputs")}
            flat = {name: part.ravel().tolist() for name, part in parts.items()}
            self._planner.publish(own.Trajectory(header=header, **flat))
        elif isinstance(nominal, Path):
            poses = [PoseStamped() for _ in nominal.points]
            for index, (x, y) in enumerate(nominal.points.tolist()):
                poses[index].pose.position = Point(x=x, y=y)
                if nominal.headings is not None:
                    poses[index].pose.orientation = quaternion_of(nominal.headings[index])
            self._planner.publish(nav_msgs.Path(header=header, poses=poses))

    def ask(self) -> None:
        """Send a nominal that has to be repeated."""
        nominal = self._nominal
        if not isinstance(nominal, (Trajectory, Path)):
            ahead, turning = (
                Vector3(x=float(nominal.speed), y=float(nominal.side_speed)),
                Vector3(z=float(nominal.turn_rate)),
            )
            self._planner.publish(Twist(linear=ahead, angular=turning))

    def sense(self, now: float, elapsed: float, state: np.ndarray) -> None:
        """Send the obstacles or a scan, if due, as they are `elapsed` seconds into the drive."""
        interval = self._lidar.interval if self._lidar else _LIST_INTERVAL
        late = now - self._next_sensing
        if -1.5 * interval <= late < -0.1 * interval:
            return
        # The rate holds on average, though each message waits for a tick.
        self._next_sensing = interval + (self._next_sensing if abs(late) < interval else now)
        if self._lidar:
            self._sensor.publish(
                _scan(now, take_scan(self._world, state, elapsed, self._lidar.beams))
            )
        else:
            listed = [_obstacle(each) for each in self._world.obstacles_at(elapsed)]
            header = header_at(now, WORLD_FRAME)
            self._sensor.publish(own.ObstacleArray(header=header, obstacles=listed))


def _obstacle(obstacle: Obstacle) -> own.Obstacle:
    return own.Obstacle(
        points=[Point(x=x, y=y) for x, y in obstacle.corners.tolist()],
        radius=obstacle.radius,
        velocity=Vector3(x=float(obstacle.velocity[0]), y=float(obstacle.velocity[1])),
        velocity_error=obstacle.velocity_error,
    )


def _scan(now: float, scan: Scan) -> LaserScan:
    message = LaserScan(
        header=header_at(now, BODY_FRAME),
        angle_min=scan.angle_min,
        angle_max=scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1),
        angle_increment=scan.angle_increment,
        range_min=scan.range_min,
        range_max=scan.range_max,
    )
    message.ranges.frombytes(scan.ranges.astype(np.float32).tobytes())
    return message


def _grid(image: MapImage) -> nav_msgs.OccupancyGrid:
    grid, (x, y, yaw) = nav_msgs.OccupancyGrid(header=header_at(0, WORLD_FRAME)), image.origin
    grid.info.height, grid.info.width = image.cells.shape
    grid.info.resolution = float(image.resolution)
    grid.info.origin.position = Point(x=float(x), y=float(y))
    grid.info.origin.orientation = quaternion_of(yaw)
    grid.data.frombytes(image.cells.astype(np.int8).tobytes())
    return grid
