"""The sensors' and the footprint topic's parameters, on a node that compiles nothing."""

import pytest

from support.ros_graph import RosGraph, rclpy  # isort: skip

from rclpy.parameter import Parameter

from linrax_ros.errors import InputError
from linrax_ros.ros.filter.inputs import Inputs
from linrax_ros.ros.filter.parameters import FilterParameters

CAMERA = {"sensors": ["cam"], "cam.kind": "cloud"}


@pytest.fixture(scope="module")
def configured():
    with RosGraph() as graph:
        nodes = []

        def make(values):
            given = [Parameter(name, value=value) for name, value in values.items()]
            nodes.append(rclpy.create_node("own", context=graph.context, parameter_overrides=given))
            return nodes[-1], FilterParameters(nodes[-1], lambda *settings: None)

        yield make
        for node in nodes:
            node.destroy_node()


def test_a_sensors_settings_change_only_before_configuring(configured):
    node, parameters = configured(CAMERA | {"scan.min_beams": 2})

    def accepts(name, value):
        return node.set_parameters([Parameter(name, value=value)])[0].successful

    assert accepts("cam.max_height", 1)
    assert not accepts("cam.range_max", -1)
    assert not accepts("cam.kind", "scan")
    parameters.running = parameters.read()
    assert not accepts("cam.max_height", 3)
    sensors = parameters.sensors()
    assert (sensors["cam"].max_height, sensors["scan"].min_beams) == (1, 2)


@pytest.mark.parametrize(
    ("values", "text"),
    [
        (CAMERA | {"cam.max_hieght": 1}, "did you mean 'cam.max_height'"),
        ({"cam.kind": "cloud"}, "list 'cam' in `sensors`"),
        (CAMERA | {"cam.topic": "a b"}, "cam.topic: 'a b' is not a valid name"),
    ],
)
def test_a_mistake_is_named(configured, values, text):
    def start():
        node, parameters = configured(values)
        Inputs(node, parameters.read()[1], parameters.sensors())

    with pytest.raises(InputError, match=text):
        start()


def test_with_a_footprint_topic_any_polygon_may_replace_the_disc(configured):
    node, parameters = configured({"footprint_topic": "outline", "footprint_radius": 0.2})
    parameters.running = parameters.read()
    assert parameters.running[0].outline.shape == (8, 2)
    assert parameters.running[0].half_width == pytest.approx(0.2)
    node.set_parameters([Parameter("footprint", value="[[0.5, 0], [0, 0.1], [0, -0.1]]")])
    assert parameters.running[0].footprint_radius == 0.5
