"""A node for testing `run_node`: it ticks, and publishes a stop as it is destroyed."""

import sys
import time

import rclpy
from linrax_ros_interfaces.msg import Command
from rclpy.node import Node

from linrax_ros import InputError
from linrax_ros.ros.process import run_node


class Farewell(Node):
    def __init__(self, behaviour):
        super().__init__("farewell")
        if behaviour == "bad_input":
            raise InputError("horizon: must be positive")
        if behaviour == "slow_start":
            print("starting")
            time.sleep(600)
        self.behaviour = behaviour
        self.commands = self.create_publisher(Command, "command", 100)
        self.create_timer(0.02, self.tick)

    def tick(self):
        if self.behaviour == "outside_shutdown":
            rclpy.shutdown()
        if self.behaviour == "crash":
            raise ZeroDivisionError
        self.commands.publish(Command(names=["speed"], inputs=[0.5]))

    def destroy_node(self):
        print("destroying")
        time.sleep(0.2)  # time for a second signal to arrive
        self.commands.publish(Command(stop=True))
        time.sleep(0.1)  # as the filter does, for DDS to deliver it
        super().destroy_node()


if __name__ == "__main__":
    run_node(lambda: Farewell(sys.argv[1]))
