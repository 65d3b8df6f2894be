"""The filter's settings, taken from a ROS parameter file without ROS."""

import os
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from linrax_ros.errors import InputError
from linrax_ros.files import YamlMapping, check_keys
from linrax_ros.files.parameters import read_sections
from linrax_ros.safety.settings import Settings
from linrax_ros.safety.settings.declaration import NAMED_NUMBERS, declared
from linrax_ros.sensing.node_settings import NodeSettings
from linrax_ros.sensing.sensor_settings import STANDARD_SENSORS, Sensor, read_sensors

_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")
_NODE = "safety_filter"


class Given(NamedTuple):
    """Settings as files give them, and the file and line of each."""

    values: dict[str, Any]
    places: dict[str, str]

    def add(self, name: str, value: Any, place: str) -> None:
        """Lay a value over any earlier one; a mapping, number by number."""
        earlier = self.values.get(name)
        merges = isinstance(earlier, dict) and isinstance(value, dict)
        self.values[name] = {**self.values[name], **value} if merges else value
        self.places[name] = place

    def settings(self, **overrides: Any) -> Settings:
        """Return the settings, or raise an `InputError` with the place of the value to blame."""
        try:
            return Settings(**{**self.values, **overrides})
        except InputError as error:
            blamed = re.match(r"model_parameters|\w+(?=[:\[.])", str(error))
            if blamed and blamed[0] in self.places.keys() - overrides.keys():
                raise InputError(f"{self.places[blamed[0]]}: {error}") from None
            raise


class Setup(NamedTuple):
    """A whole parameter file."""

    settings: Settings
    wiring: NodeSettings
    sensors: dict[str, Sensor]


def read_settings(path: str | os.PathLike[str], **overrides: Any) -> Settings:
    """Return the settings that the filter's node takes from this file. Keywords replace them."""
    return read_parameters(path).settings(**overrides)


def read_setup(path: str | os.PathLike[str]) -> Setup:
    """Return all that the filter's node takes from this file."""
    stated = read_parameters(path)
    given: dict[str, Any] = {}
    for section in _filter_sections(path):
        given |= dict(_flattened(section))
    try:
        wiring = NodeSettings(**{key: given[key] for key in declared(NodeSettings) if key in given})
        return Setup(stated.settings(), wiring, read_sensors(wiring.sensors, given))
    except InputError as error:
        raise InputError(error if str(path) in str(error) else f"{path}: {error}") from None


def is_for_filter(pattern: str) -> bool:
    """Does a section with this node pattern apply to the filter's node?"""
    return pattern.lower().strip("/").rpartition("/")[2] in (_NODE, "*", "**")


def read_parameters(path: str | os.PathLike[str]) -> Given:
    """Read the sections that apply to the filter's node, a later one over an earlier."""
    sections, given, known = _filter_sections(path), Given({}, {}), declared(Settings)
    skipped = {*_ROS_OWN, *STANDARD_SENSORS}
    for section in sections:
        skipped.update(NodeSettings(sensors=section.get("sensors") or ()).sensors)
    for section in sections:
        for key, value in section.items():
            name, _, part = key.partition(".")
            if part and name in known and known[name].kind is NAMED_NUMBERS:
                given.add(name, {part: value}, section.where(key))
            elif key in known:
                given.add(key, "" if value is None else value, section.where(key))
            elif name not in skipped:
                check_keys({key: value}, [*known, *declared(NodeSettings)], section.where(key))
    return given


def _filter_sections(path: str | os.PathLike[str]) -> list[YamlMapping]:
    sections = [(name, each) for name, each in read_sections(path) if is_for_filter(name)]
    if not sections:
        raise InputError(f"{path}: no section is for the node {_NODE}; name one /**")
    namespaces = {name.lower().strip("/").rpartition("/")[0] for name, _ in sections}
    if len(namespaces := namespaces - {"", "*", "**"}) > 1:
        raise InputError(f"{path}: holds several robots' filters: {', '.join(sorted(namespaces))}")
    return [section for _, section in sections]


def _flattened(mapping: YamlMapping, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in mapping.items():
        if isinstance(value, YamlMapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, "" if value is None else value
