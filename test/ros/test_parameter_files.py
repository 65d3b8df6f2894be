import dataclasses
from pathlib import Path

import pytest
from support.ros_graph import RosGraph, rclpy

from linrax_ros import InputError
from linrax_ros.ros import parameters
from linrax_ros.ros.parameter_files import tidied_arguments
from linrax_ros.safety import Settings
from linrax_ros.sensing.node_settings import NodeSettings
from linrax_ros.sim import read_scenario

CONFIG = Path(__file__).parents[2] / "config"
TYPED = """\
/Robot1:
  safety_filter:
    ros__parameters:
      Horizon: 2
      control_period: 5e-2
      state_error: [0, 2e-2, 0.01, 1]
      model_parameters: {LF: 1}
      obstacle_sources: []
      static_obstacles:
        - circle: {center: [1, 2], radius: 3}
"""


def settings_from(file):
    with RosGraph() as graph, tidied_arguments(["--ros-args", "--params-file", str(file)]) as words:
        options = {"namespace": "/Robot1", "cli_args": words, "context": graph.context}
        node = rclpy.create_node("safety_filter", **options)
        parameters.declare(node, (Settings, NodeSettings))
        return parameters.read(node, Settings), parameters.read(node, NodeSettings)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_people_type_it_means_what_they_meant(tmp_path, encoding):
    (tmp_path / "typed.yaml").write_bytes(TYPED.replace("\n", "\r\n").encode(encoding))
    settings, wiring = settings_from(tmp_path / "typed.yaml")
    numbers = {"horizon": 2.0, "control_period": 0.05, "state_error": (0, 0.02, 0.01, 1)}
    assert settings == Settings(model_parameters={"lf": 1.0}, **numbers)
    assert wiring.obstacles.obstacles[0].radius == 3


def test_a_file_without_a_node_is_refused_with_its_line(tmp_path):
    (tmp_path / "flat.yaml").write_text("\nhorizon: 2\n")
    with pytest.raises(InputError, match=r"flat\.yaml, line 2: expected a node's name"):
        settings_from(tmp_path / "flat.yaml")


def test_the_launch_files_defaults_describe_one_vehicle():
    car, played = (
        settings_from(CONFIG / "f1tenth_bicycle.yaml")[0],
        read_scenario(CONFIG / "demo/slalom.yaml"),
    )
    assert car.vehicle == played.settings.vehicle
    assert car == dataclasses.replace(played.settings, model_parameters=car.model_parameters)
