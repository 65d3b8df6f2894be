"""The sections of a ROS parameter file."""

import os
from collections.abc import Iterator

from linrax_ros.errors import InputError
from linrax_ros.files.documents import YamlMapping, read_yaml

SECTION = "ros__parameters"


def read_sections(path: str | os.PathLike[str]) -> list[tuple[str, YamlMapping]]:
    """Return the node pattern, as it is spelt, and the parameters of each section."""
    return list(_walk(read_yaml(path), ()))


def _walk(mapping: YamlMapping, names: tuple[str, ...]) -> Iterator[tuple[str, YamlMapping]]:
    for key, value in mapping.items():
        if not isinstance(value, YamlMapping) or (key == SECTION and not names):
            raise InputError(
                f"{mapping.where(key)}: expected a node's name or /**, "
                f"then {SECTION!r} with the parameters under it; found {key!r}"
            )
        if key == SECTION:
            yield "/".join(names), value
        else:
            yield from _walk(value, (*names, mapping.spellings.get(key, key)))
