"""Starts the safety filter and the LP server and, on request, the simulator and RViz."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    config = Path(get_package_share_directory("linrax_ros"), "config")
    arguments = {
        "params_file": (config / "f1tenth.yaml", "The filter's parameter file."),
        "namespace": ("", "The namespace of every node."),
        "use_sim_time": ("false", "Whether the nodes follow /clock."),
        "sim": ("false", "Whether to start the simulator in place of a robot."),
        "scenario": (config / "demo" / "slalom.yaml", "What the simulator plays."),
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

    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=str(default), description=text)
                for name, (default, text) in arguments.items()
            ),
            # The rest must not run on, looking healthy, without the filter.
            node("safety_filter", given["params_file"], on_exit=Shutdown()),
            node("lp_server"),
            node(
                "simulator",
                {"scenario": ParameterValue(given["scenario"], value_type=str)},
                condition=IfCondition(given["sim"]),
            ),
            node(
                "rviz2",
                package="rviz2",
                arguments=["-d", str(config / "safety_filter.rviz")],
                condition=IfCondition(given["rviz"]),
            ),
        ]
    )
