"""The filter node's parameters: which changes it takes while it runs."""

import dataclasses
import sys
from collections.abc import Callable, Container, Iterable

from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from linrax_ros.errors import InputError
from linrax_ros.ros.parameter_files import sections_given
from linrax_ros.ros.parameters import declare, overrides, read, values_of
from linrax_ros.safety import Settings
from linrax_ros.safety.settings.declaration import declared, require_live_change
from linrax_ros.safety.settings.filter import require_reconfigurable
from linrax_ros.safety.settings.footprint import polygon_around
from linrax_ros.sensing.node_settings import NodeSettings
from linrax_ros.sensing.sensor_settings import Sensor, read_sensors, sensor_declarations

_FOLLOWED_CORNERS = 8  # compiled for a footprint that is yet to be published
_LEAST_RADIUS = 0.01  # metres, as a polygon needs an area


class FilterParameters:
    """Checks each change. While `running` is set, one that passes is also handed to `apply`."""

    def __init__(self, node: Node, apply: Callable[[Settings, NodeSettings], None]) -> None:
        self._node, self._apply = node, apply
        self.running: tuple[Settings, NodeSettings] | None = None
        _require_own_section(node)
        given = overrides(node)
        self._listed = NodeSettings(sensors=given.get("sensors", ())).sensors
        self._of_sensors = sensor_declarations(self._listed, given)
        _require_listed(given, self._of_sensors)
        declare(node, (Settings, NodeSettings), self._of_sensors)
        node.add_on_set_parameters_callback(self._check)

    def read(self, changes: Iterable[Parameter] = ()) -> tuple[Settings, NodeSettings]:
        settings, wiring = (read(self._node, owner, changes) for owner in (Settings, NodeSettings))
        if wiring.footprint_topic:
            count = settings.footprint_corners or _FOLLOWED_CORNERS
            disc = polygon_around(max(settings.footprint_radius, _LEAST_RADIUS), count)
            footprint = settings.footprint or disc
            settings = dataclasses.replace(settings, footprint=footprint, footprint_corners=count)
        return settings, wiring

    def sensors(self) -> dict[str, Sensor]:
        return read_sensors(self._listed, values_of(self._node))

    def _check(self, changes: list[Parameter]) -> SetParametersResult:
        try:
            for name, value in ((change.name, change.value) for change in changes):
                if value is None:  # rclpy would undeclare it.
                    raise InputError(f"{name}: cannot be unset or deleted; give it a value")
                if name == "sensors" or name.endswith(".kind"):
                    raise InputError(f"{name}: decides which parameters exist, so give it at start")
                if name in self._of_sensors and self.running is not None:
                    raise InputError(f"{name}: cannot change while the filter is configured")
            if self.running is None:
                # Settings that must agree arrive one by one, so they are compared on configuring.
                known = declared(Settings) | declared(NodeSettings) | self._of_sensors
                for change in changes:
                    if change.name in known:
                        known[change.name].convert(change.name, change.value)
            elif any(change.name == "use_sim_time" for change in changes):
                raise InputError("use_sim_time: cannot change while the filter is configured")
            else:
                settings, wiring = self.read(changes)
                require_reconfigurable(self.running[0], settings)
                require_live_change(self.running[1], wiring)
                # Nothing refuses a change after this callback, and Humble has none for afterwards.
                self._apply(settings, wiring)
                self.running = settings, wiring
        except InputError as error:
            self._node.get_logger().warning(f"refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


def _require_listed(given: Iterable[str], known: Container[str]) -> None:
    for name in given:
        if name.endswith(".kind") and name not in known:
            raise InputError(f"{name}: list {name.removesuffix('.kind')!r} in `sensors`")


def _require_own_section(node: Node) -> None:
    """ROS skips a section that names another node, and the defaults fit another vehicle."""
    vehicle = {"model", "footprint_radius", "input_lower", "state_error"}
    for pattern, section in sections_given(sys.argv):
        if vehicle & section.keys() and not vehicle & node._parameter_overrides.keys():
            raise InputError(
                f"{section.where()}: the section {pattern!r} does not match this node, "
                f"{node.get_fully_qualified_name()}; name it /**/{node.get_name()}"
            )
