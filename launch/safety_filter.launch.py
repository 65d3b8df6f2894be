"""Starts the safety filter and the LP server and, on request, the simulator and RViz."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext, LaunchDescription


def generate_launch_description() -> LaunchDescription:
    config = Path(get_package_share_directory("linrax_ros"), "config")
    arguments = {
        "params_file": ("", "The filter's parameter file."),
        "namespace": ("", "The namespace of every node."),
        "use_sim_time": ("false", "Whether the nodes follow /clock."),
        "sim": ("false", "Whether to start the simulator in place of a robot."),
        "scenario": ("", "What the simulator plays."),
        "rviz": ("false", "Whether to start RViz."),
    }
    given = {name: LaunchConfiguration(name) for name in arguments}
    clock = {"use_sim_time": ParameterValue(given["use_sim_time"], value_type=bool)}

    def node(executable: str, *parameters: object, **options: object) -> Node:
        return Node(
            **{"package": "linrax_ros", "output": "screen", **options},
            executable=executable,
            namespace=given["namespace"],
            parameters=[*parameters, clock],
        )

    def filter_and_simulator(context: LaunchContext) -> list[Node]:
        params_file, scenario = (
            given[name].perform(context) for name in ("params_file", "scenario")
        )
        simulated = IfCondition(given["sim"]).evaluate(context)
        # The two files must describe one vehicle, so their defaults come in pairs.
        defaults = "f1tenth_bicycle.yaml", "demo/slalom.yaml"
        if not simulated or Path(params_file).resolve() == (config / "f1tenth.yaml").resolve():
            defaults = "f1tenth.yaml", "demo/f1tenth_stock.yaml"
        elif not (params_file or scenario):
            defaults = "f1tenth_gym.yaml", "demo/f1tenth_slalom.yaml"
        played = ParameterValue(scenario or str(config / defaults[1]), value_type=str)
        return [
            # The rest must not run on, looking healthy, without the filter.
            node("safety_filter", params_file or str(config / defaults[0]), on_exit=Shutdown()),
            *([node("simulator", {"scenario": played})] if simulated else []),
        ]

    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=text)
                for name, (default, text) in arguments.items()
            ),
            OpaqueFunction(function=filter_and_simulator),
            node("lp_server"),
            node(
                "rviz2",
                package="rviz2",
                arguments=["-d", str(config / "safety_filter.rviz")],
                condition=IfCondition(given["rviz"]),
            ),
        ]
    )
