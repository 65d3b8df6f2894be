"""The `simulator` node: a scenario's vehicle, driven by the filter's commands."""

import gc

from rclpy.node import Node

from linrax_ros.ros import parameters
from linrax_ros.ros.process import run_node
from linrax_ros.ros.simulator.model_robot import ModelRobot
from linrax_ros.ros.simulator.physical_robot import PhysicalRobot
from linrax_ros.ros.simulator.robot import SimulatorSettings
from linrax_ros.ros.spinning import CycleSpinner
from linrax_ros.runtime import prepare_process
from linrax_ros.sim import read_scenario
from linrax_ros.sim.scenario import require_drivable


class Simulator(Node):
    """The drive begins at the filter's first certified command; `~/truth` tells how it went."""

    def __init__(self) -> None:
        super().__init__("simulator")
        parameters.declare(self, [SimulatorSettings])
        own = parameters.read(self, SimulatorSettings)
        scenario = read_scenario(own.scenario)
        require_drivable(scenario)
        self._robot = (PhysicalRobot if scenario.physics else ModelRobot)(self, scenario, own)
        gc.freeze()


def main() -> None:
    prepare_process()
    run_node(Simulator, CycleSpinner)
