"""The filter node's ROS parameters, made from the settings' declarations."""

import sys
from collections.abc import Callable, Iterable
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from linrax_ros.errors import InputError
from linrax_ros.files import check_keys
from linrax_ros.ros.node_settings import NodeSettings
from linrax_ros.ros.parameter_files import sections_given
from linrax_ros.safety import Settings
from linrax_ros.safety.declaration import Setting, declared, require_live_change
from linrax_ros.safety.settings import require_reconfigurable

_MODEL_PREFIX = "model_parameters."
_ROS_OWN = ("use_sim_time", "start_type_description_service")


def declare(node: Node, owners: Iterable[Any]) -> None:
    """Declare the settings of these classes, and refuse any other parameter that was given."""
    declarations = {name: each for owner in owners for name, each in declared(owner).items()}
    # rclpy has no public view of the overrides, and would ignore a misspelt one.
    given = [name for name in node._parameter_overrides if not name.startswith("qos_overrides.")]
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


def read(node: Node, owner: Any, changes: Iterable[Parameter] = ()) -> Any:
    """Return the settings of class `owner` that the node's parameters, with `changes`, give."""
    values = {name: each.value for name, each in node.get_parameters_by_prefix("").items()}
    values |= {each.name: each.value for each in changes}
    values["model_parameters"] = {
        name.removeprefix(_MODEL_PREFIX): value
        for name, value in values.items()
        if name.startswith(_MODEL_PREFIX)
    }
    return owner(**{name: values[name] for name in declared(owner)})


class FilterParameters:
    """Checks each change. While `running` is set, one that passes is also handed to `apply`."""

    def __init__(self, node: Node, apply: Callable[[Settings, NodeSettings], None]) -> None:
        self._node, self._apply = node, apply
        self.running: tuple[Settings, NodeSettings] | None = None
        _require_own_section(node)
        declare(node, (Settings, NodeSettings))
        node.add_on_set_parameters_callback(self._check)
        node.add_post_set_parameters_callback(self._adopt)

    def read(self, changes: Iterable[Parameter] = ()) -> tuple[Settings, NodeSettings]:
        return read(self._node, Settings, changes), read(self._node, NodeSettings, changes)

    def _check(self, changes: list[Parameter]) -> SetParametersResult:
        try:
            if self.running is None:
                # Settings that must agree arrive one by one, so they are compared on configuring.
                known = declared(Settings) | declared(NodeSettings)
                for change in changes:
                    if change.name in known:
                        known[change.name].convert(change.name, change.value)
            elif any(change.name == "use_sim_time" for change in changes):
                raise InputError("use_sim_time: cannot change while the filter is configured")
            else:
                settings, wiring = self.read(changes)
                require_reconfigurable(self.running[0], settings)
                require_live_change(self.running[1], wiring)
        except InputError as error:
            self._node.get_logger().warning(f"refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _adopt(self, changes: list[Parameter]) -> None:
        if self.running is not None:
            self.running = self.read(changes)
            self._apply(*self.running)


def _require_own_section(node: Node) -> None:
    """ROS skips a section that names another node, and the defaults fit another vehicle."""
    vehicle = {"model", "footprint_radius", "input_lower", "state_error"}
    for pattern, section in sections_given(sys.argv):
        if vehicle & section.keys() and not vehicle & node._parameter_overrides.keys():
            raise InputError(
                f"{section.where()}: the section {pattern!r} does not match this node, "
                f"{node.get_fully_qualified_name()}; name it /**/{node.get_name()}"
            )
