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
        "params_file": ("", "The filter's parameter file: a path, or a shipped file's name."),
        "stack": ("", "What to wire the filter into: `nav2`, `f1tenth` or `gym`."),
        "shadow": ("", "If true, the filter only reports and draws, and sends nothing."),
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
        params_file = params_file and str(_params_file(config, params_file))
        simulated = IfCondition(given["sim"]).evaluate(context)
        # The two files must describe one vehicle, so their defaults come in pairs.
        defaults = "f1tenth_bicycle.yaml", "demo/slalom.yaml"
        if not simulated or Path(params_file).resolve() == (config / "f1tenth.yaml").resolve():
            defaults = "f1tenth.yaml", "demo/f1tenth_stock.yaml"
        elif not (params_file or scenario):
            defaults = "f1tenth_gym.yaml", "demo/f1tenth_slalom.yaml"
        stack, shadow = (given[name].perform(context) for name in ("stack", "shadow"))
        files = [
            params_file or str(config / ("f1tenth_gym.yaml" if stack == "gym" else defaults[0]))
        ]
        if stack:
            files.append(str(_stack_file(config, stack, params_file)))
        own = [{"shadow": IfCondition(given["shadow"]).evaluate(context)}] if shadow else []
        played = ParameterValue(scenario or str(config / defaults[1]), value_type=str)
        return [
            # The rest must not run on, looking healthy, without the filter.
            node("safety_filter", *files, *own, on_exit=Shutdown()),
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


def _params_file(config: Path, name: str) -> Path:
    """launch_ros only warns of a missing file, and the filter's defaults fit another vehicle."""
    for file in (Path(name).expanduser(), config / name):
        if file.is_file():
            return file
    raise ValueError(f"params_file: {name!r} is no file, neither here nor in {config}")


def _stack_file(config: Path, stack: str, params_file: str) -> Path:
    known = sorted(each.stem for each in (config / "stacks").glob("*.yaml"))
    if stack not in known:
        raise ValueError(f"stack: expected one of {', '.join(known)}, got {stack!r}")
    if stack == "nav2" and not params_file:
        raise ValueError("params_file: name your robot's file, as the default describes a car")
    return config / "stacks" / f"{stack}.yaml"
