"""Writes a parameter file again with new values, and keeps all else that it holds."""

import io
import os
import tempfile
import textwrap
from collections.abc import Iterator, Mapping, MutableMapping
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.representer import RoundTripRepresenter

from linrax_ros.errors import InputError
from linrax_ros.files import read_text
from linrax_ros.files.parameters import SECTION
from linrax_ros.safety import Settings
from linrax_ros.sim.parameter_file import is_for_filter, read_settings


class _Representer(RoundTripRepresenter):
    def decimal(self, value: float) -> Any:
        """ROS would read `1e-05` as text, and `1` as a whole number."""
        text = np.format_float_positional(value, trim="0")
        return self.represent_scalar("tag:yaml.org,2002:float", text)


_Representer.add_representer(float, _Representer.decimal)


class ParameterFile:
    """Reading the base first shows any fault in it before the long work begins."""

    def __init__(self, base: Path) -> None:
        self._yaml = YAML()
        self._yaml.Representer, self._yaml.preserve_quotes, self._yaml.width = (
            _Representer,
            True,
            200,
        )
        try:
            self._document = self._yaml.load(read_text(base))
        except YAMLError as error:
            raise InputError(
                f"{base}: cannot be rewritten: {' '.join(str(error).split())}"
            ) from None

    def write(
        self, path: Path, changes: Mapping[str, Any], expected: Settings, remark: str
    ) -> None:
        """Replace `path` only by a file that reads back as the `expected` settings."""
        sections = list(_filter_sections(self._document, ""))
        for name, value in changes.items():
            _assign(sections, name, value)
        text = io.StringIO()
        text.write(textwrap.fill(remark, 100, initial_indent="# ", subsequent_indent="# ") + "\n")
        self._yaml.dump(self._document, text)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, path.name)
            draft.write_text(text.getvalue(), encoding="utf-8")
            if read_settings(draft) != expected:
                raise InputError(
                    f"{path}: the base's layout hides a new value; make it one section"
                )
            os.replace(draft, path)


def _filter_sections(
    mapping: Mapping[Any, Any], pattern: str
) -> Iterator[MutableMapping[Any, Any]]:
    for key, value in mapping.items():
        if _plain(key) != SECTION:
            yield from _filter_sections(value, f"{pattern}/{str(key).strip()}")
        elif is_for_filter(pattern):
            yield value


def _assign(sections: list[MutableMapping[Any, Any]], name: str, value: Any) -> None:
    """Change it in each section that has it, or else add it to the last."""
    found = False
    for section in sections:
        for key in list(section):
            if _plain(key) == name:
                section[key], found = _styled(value, section[key]), True
            elif _plain(key).startswith(f"{name}."):
                del section[key]
    if not found:
        sections[-1][name] = _styled(value, None)


def _styled(value: Any, old: Any) -> Any:
    if isinstance(value, Mapping):
        mapping = old if isinstance(old, CommentedMap) else CommentedMap()
        for key in [key for key in mapping if key not in value]:
            del mapping[key]
        mapping.update(value)
        return mapping
    if isinstance(value, list):
        numbers = CommentedSeq(map(float, value))
        numbers.fa.set_flow_style()
        return numbers
    return value if isinstance(value, str) else float(value)


def _plain(key: Any) -> str:
    return str(key).strip().lower()
