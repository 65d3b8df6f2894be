"""The simulator's parameters, and the topics that either kind of vehicle has."""

from dataclasses import dataclass

import numpy as np
from linrax_ros_interfaces.msg import Command, Trajectory
from nav_msgs.msg import Odometry
from rclpy.node import Node

from linrax_ros.errors import InputError
from linrax_ros.ros.conversions import header_at, quaternion_of
from linrax_ros.ros.simulator.scenario_feed import BODY_FRAME, WORLD_FRAME, Lidar, ScenarioFeed
from linrax_ros.ros.topics import Topic
from linrax_ros.safety.settings.declaration import convert_fields, setting
from linrax_ros.sim import Scenario
from linrax_ros.sim.lidar import BEAMS, SCAN_INTERVAL
from linrax_ros.sim.world import World

LONGEST_TICK = 0.02  # seconds


@dataclass(frozen=True, kw_only=True)
class SimulatorSettings:
    """The `simulator` node's parameters."""

    scenario: str = setting(str, "", "", "The scenario file to play.")
    seed: int = setting(int, 0, "", "Picks the errors.", low=0)
    lidar: bool = setting(bool, False, "", "Whether `scan` replaces `obstacles` and `map`.")
    lidar_beams: int = setting(int, BEAMS, "", "Of that scan, over a full turn.", low=8, high=8192)
    lidar_rate: float = setting(
        float, 1 / SCAN_INTERVAL, "Hz", "Of that scan; at most odometry's.", low=1.0, high=1000.0
    )

    def __post_init__(self) -> None:
        convert_fields(self)
        if not self.scenario:
            raise InputError("scenario: name a scenario file")


class Robot:
    """The topics that either kind of vehicle has."""

    def __init__(self, node: Node, scenario: Scenario, own: SimulatorSettings) -> None:
        self._node, self._settings = node, scenario.settings
        self._world = World(scenario, np.random.default_rng(own.seed))
        lidar = Lidar(own.lidar_beams, 1 / own.lidar_rate) if own.lidar else None
        self._feed = ScenarioFeed(node, scenario, self._world, lidar)
        self._commands = Topic(node, "safety_filter/command", [Command], sent_once=False)
        self._odometry = node.create_publisher(Odometry, "odom", 10)
        self._truth = node.create_publisher(Trajectory, "~/truth", 100)
        self._start: float | None = None

    def _publish_odometry(self, stamp: float, reading: np.ndarray) -> None:
        """Send x, y, heading, speed and turn rate."""
        message = Odometry(header=header_at(stamp, WORLD_FRAME), child_frame_id=BODY_FRAME)
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y, yaw, twist.linear.x, twist.angular.z = reading.tolist()
        pose.orientation = quaternion_of(yaw)
        self._odometry.publish(message)

    def _publish_truth(self, times: np.ndarray, states: np.ndarray, inputs: np.ndarray) -> None:
        """Send rows whose times count from the start of the drive."""
        assert self._start is not None
        truth = Trajectory(
            header=header_at(self._start, WORLD_FRAME),
            times=times.tolist(),
            states=states.ravel().tolist(),
            inputs=inputs.ravel().tolist(),
        )
        self._truth.publish(truth)
