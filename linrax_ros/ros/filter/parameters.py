"""The filter node's parameters: which changes it takes while it runs."""

import sys
from collections.abc import Callable, Iterable

from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from linrax_ros.errors import InputError
from linrax_ros.ros.parameter_files import sections_given
from linrax_ros.ros.parameters import declare, read
from linrax_ros.safety import Settings
from linrax_ros.safety.settings.declaration import declared, require_live_change
from linrax_ros.safety.settings.filter import require_reconfigurable
from linrax_ros.sensing.node_settings import NodeSettings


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
