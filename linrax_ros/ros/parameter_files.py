"""Lets ROS read parameter files as people save them, by handing it clean copies."""

import json
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from linrax_ros.files import YamlMapping
from linrax_ros.files.parameters import SECTION, read_sections


@contextmanager
def tidied_arguments(arguments: Sequence[str]) -> Iterator[list[str]]:
    """Yield the arguments with each parameter file replaced by a copy that lasts for the block."""
    tidied = list(arguments)
    with tempfile.TemporaryDirectory() as folder:
        for index in _file_positions(arguments):
            nodes = {name: {SECTION: _plain(own)} for name, own in read_sections(arguments[index])}
            copy = Path(folder, f"{index}.yaml")
            copy.write_text(json.dumps(nodes, ensure_ascii=False, indent=1), encoding="utf-8")
            tidied[index] = str(copy)
        yield tidied


def sections_given(arguments: Sequence[str]) -> list[tuple[str, YamlMapping]]:
    """Return the node pattern and the parameters of each section of each parameter file."""
    return [
        each for index in _file_positions(arguments) for each in read_sections(arguments[index])
    ]


def _file_positions(arguments: Sequence[str]) -> list[int]:
    return [index + 1 for index, word in enumerate(arguments[:-1]) if word == "--params-file"]


def _plain(value: Any) -> Any:
    """Return the value in a form that ROS has a type for."""
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items() if entry != {}}
    if value is None or value == []:
        return ""
    if not isinstance(value, list) or {type(entry) for entry in value} in ({int}, {bool}):
        return value
    if all(type(entry) in (int, float) for entry in value):
        return [float(entry) for entry in value]
    return [entry if isinstance(entry, str) else json.dumps(entry) for entry in value]
