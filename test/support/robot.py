"""A base that stands still and talks to a real filter node over DDS."""

import math
from pathlib import Path

from support.ros_graph import RosGraph  # isort: skip

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point, TwistStamped
from linrax_ros_interfaces.msg import Command, FilterStatus, Obstacle, ObstacleArray
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.time import Time
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header

__all__ = ["TURTLEBOT", "Robot", "RosGraph"]

TURTLEBOT = Path(__file__).parents[2] / "config" / "turtlebot.yaml"


class Robot:
    """Publishes on each topic in `streams`, at 50 Hz, whatever that entry's function returns."""

    def __init__(self, graph, namespace="", qos=10, output=TwistStamped):
        self.graph, self.prefix, self._qos, self._publishers = graph, f"{namespace}/", qos, {}
        self.clock = lambda: 1e-9 * graph.probe.get_clock().now().nanoseconds
        self.statuses = graph.listen(FilterStatus, self.prefix + "safety_filter/status")
        self.commands = graph.listen(Command, self.prefix + "safety_filter/command")
        self.twists = graph.listen(output, self.prefix + "cmd_vel")
        self.diagnostics = graph.listen(DiagnosticArray, "/diagnostics")
        self.behave()
        self._timer = graph.probe.create_timer(0.02, self._tick)

    def behave(self):
        self.streams = {
            "odom": self.odometry,
            "cmd_vel_in": self.twist,
            "obstacles": self.obstacles,
        }

    def header(self, frame, age=0.0):
        stamp = Time(nanoseconds=int(1e9 * (self.clock() - age))).to_msg()
        return Header(stamp=stamp, frame_id=frame)

    def odometry(self, x=0.0, y=0.0, yaw=0.0, frame="odom", age=0.0, norm=1.0):
        message = Odometry(header=self.header(frame, age), child_frame_id="base_link")
        pose = message.pose.pose
        pose.position.x, pose.position.y = x, y
        pose.orientation.z, pose.orientation.w = norm * math.sin(yaw / 2), norm * math.cos(yaw / 2)
        return message

    def twist(self, speed=0.0, turn_rate=0.0, frame="base_link"):
        message = TwistStamped(header=self.header(frame))
        message.twist.linear.x, message.twist.angular.z = speed, turn_rate
        return message

    def obstacles(self, *shapes, radius=0.0, frame="odom", age=0.0):
        points = [[Point(x=float(x), y=float(y)) for x, y in shape] for shape in shapes]
        listed = [Obstacle(points=each, radius=radius) for each in points]
        return ObstacleArray(header=self.header(frame, age), obstacles=listed)

    def scan(self, ranges, frame="base_link"):
        """A scan of one beam a degree, from straight ahead."""
        step, header = math.radians(1), self.header(frame)
        limits = {"angle_max": 359 * step, "range_min": 0.1, "range_max": 8.0}
        return LaserScan(header=header, angle_increment=step, ranges=ranges, **limits)

    def publish(self, topic, message):
        if topic not in self._publishers:
            name = self.prefix + topic
            self._publishers[topic] = self.graph.probe.create_publisher(
                type(message), name, self._qos
            )
        self._publishers[topic].publish(message)

    def expect(self, condition=lambda status: True, **fields):
        """Return the next status with these fields; `detail` need only be a part."""
        del self.statuses[:]
        part = fields.pop("detail", "")

        def match():
            for status in self.statuses:
                same = all(getattr(status, name) == value for name, value in fields.items())
                if same and part in status.detail and condition(status):
                    return status
            del self.statuses[:]
            return None

        return self.graph.wait_until(match, f"a status with {fields} {part!r}")

    def expect_fault(self, reason, mode=None, detail=""):
        """Wait for the reason in both the status and the diagnostics."""
        status = self.expect(reason=reason, detail=detail, **({"mode": mode} if mode else {}))
        pair = ("reason", reason)
        self.graph.wait_until(
            lambda: any(
                pair in [(each.key, each.value) for each in message.status[0].values]
                for message in self.diagnostics
            ),
            f"{reason} in /diagnostics",
        )
        return status

    def set_parameter(self, name, value):
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        service = self.prefix + "safety_filter/set_parameters"
        return self.graph.call(SetParameters, service, request).results[0]

    def _tick(self):
        for topic, make in self.streams.items():
            self.publish(topic, make())
