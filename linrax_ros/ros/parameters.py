"""A node's ROS parameters, made from the settings' declarations."""

from collections.abc import Iterable, Mapping
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter

from linrax_ros.files import check_keys
from linrax_ros.safety.settings.declaration import Setting, declared

_MODEL_PREFIX = "model_parameters."
_ROS_OWN = ("use_sim_time", "start_type_description_service")


def overrides(node: Node) -> dict[str, Any]:
    """Return the values that were given. rclpy has no public view of them."""
    return {name: each.value for name, each in node._parameter_overrides.items()}


def declare(node: Node, owners: Iterable[Any], more: Mapping[str, Setting] | None = None) -> None:
    """Declare the settings of these classes and `more`, and refuse any other that was given."""
    declarations = {name: each for owner in owners for name, each in declared(owner).items()}
    declarations |= more or {}
    # rclpy would ignore a misspelt one.
    given = [name for name in overrides(node) if not name.startswith("qos_overrides.")]
    if declarations.pop("model_parameters", None):
        own = Setting(float, 0.0, "", "A number of the model.")
        declarations |= {name: own for name in given if name.startswith(_MODEL_PREFIX)}
    check_keys(dict.fromkeys(given), [*declarations, *_ROS_OWN], "parameters")
    for name, each in declarations.items():
        descriptor = ParameterDescriptor(
            description=each.description + (f" Unit: {each.unit}." if each.unit else ""),
            additional_constraints=each.allowed,
            dynamic_typing=True,  # so that 2 serves for 2.0
        )
        default = (list(each.default) or "") if isinstance(each.default, tuple) else each.default
        node.declare_parameter(name, default, descriptor)


def values_of(node: Node, changes: Iterable[Parameter] = ()) -> dict[str, Any]:
    values = {name: each.value for name, each in node.get_parameters_by_prefix("").items()}
    return values | {each.name: each.value for each in changes}


def read(node: Node, owner: Any, changes: Iterable[Parameter] = ()) -> Any:
    """Return the settings of class `owner` that the node's parameters, with `changes`, give."""
    values = values_of(node, changes)
    values["model_parameters"] = {
        name.removeprefix(_MODEL_PREFIX): value
        for name, value in values.items()
        if name.startswith(_MODEL_PREFIX)
    }
    return owner(**{name: values[name] for name in declared(owner)})
