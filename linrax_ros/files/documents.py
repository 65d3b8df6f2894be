"""YAML documents whose mappings remember the line of each key."""

import difflib
import re
from collections.abc import Iterable, Mapping
from typing import Any, NoReturn

import yaml

from linrax_ros.errors import InputError
from linrax_ros.files.text import FilePath, place, read_text

_LIMIT_BYTES = 1_000_000
_LIMIT_DEPTH = 32
_LIMIT_VALUES = 500_000
_TAG = "tag:yaml.org,2002:"

# YAML 1.1 reads 1e-3 as text, 010 as eight and 1:30 as ninety; these read as people mean them.
_PLAIN_SCALARS = {
    "null": r"~|null|",
    "bool": r"true|false|yes|no|on|off",
    "int": r"[-+]?[0-9]+",
    "float": r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|[-+]?\.inf|\.nan",
    "merge": r"<<",
}


class YamlMapping(dict[str, Any]):
    """A dict read from a file. Every mapping that `read_yaml` returns, at any depth, is one."""

    def __init__(self, path: FilePath, line: int) -> None:
        super().__init__()
        self._path = path
        self._line = line
        self._key_lines: dict[str, int] = {}
        self.spellings: dict[str, str] = {}  # each key as it was written

    def where(self, key: str | None = None) -> str:
        """Return "FILE, line N" for the key, or for the mapping's start if it has no such key."""
        return place(self._path, self._key_lines.get(key or "", self._line))


def read_yaml(path: FilePath) -> YamlMapping:
    """Read a file that holds one mapping. Keys are trimmed and lower-cased at every depth."""
    return parse_yaml(read_text(path, _LIMIT_BYTES), path)


def parse_yaml(text: str, path: FilePath) -> YamlMapping:
    """Do the same for text; `path` names it in messages."""
    try:
        document = _Loader(text, path).get_single_data()
    except yaml.MarkedYAMLError as error:
        raise InputError(_describe_syntax_error(path, error)) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(
            f"{place(path, line)}: the character {text[error.position]!r} is not allowed in YAML"
        ) from None
    if document is None:
        raise InputError(f"{path}: the file is empty; expected lines of 'key: value'")
    if not isinstance(document, YamlMapping):
        found = "a list" if isinstance(document, list) else "a single value"
        raise InputError(f"{place(path, 1)}: expected lines of 'key: value', found {found}")
    return document


def check_keys(mapping: Mapping[str, Any], known: Iterable[str], where: str = "") -> None:
    """Refuse the first unknown key, and suggest the nearest known one.

    `where` names the mapping, such as "obstacles[2]". A `YamlMapping` adds its file and line.
    """
    names = list(known)
    for key in mapping:
        if key in names:
            continue
        nearest = difflib.get_close_matches(str(key), names, n=1)
        advice = f"did you mean {nearest[0]!r}?" if nearest else f"known keys: {', '.join(names)}"
        line = mapping.where(key) if isinstance(mapping, YamlMapping) else ""
        parts = (line, where, f"unknown key {key!r}; {advice}")
        raise InputError(": ".join(part for part in parts if part))


def _describe_syntax_error(path: FilePath, error: yaml.MarkedYAMLError) -> str:
    mark = error.problem_mark or error.context_mark
    cause = str(error.problem)
    if "'\\t'" in cause:
        cause = "a tab, where YAML allows only spaces"
    elif error.context and error.context_mark:
        cause = f"{error.context} from line {error.context_mark.line + 1}, {cause}"
    return f"{place(path, mark.line + 1) if mark else path}: not valid YAML: {cause}"


class _Loader(yaml.SafeLoader):
    """Bounds a document's depth and size, aliases expanded, while it is still being parsed."""

    def __init__(self, text: str, path: FilePath) -> None:
        super().__init__(text)
        self._path = path
        self._depth = 0
        self._values = 0
        self._extents: dict[yaml.Node, tuple[int, int]] = {}  # values and levels within a node

    def compose_node(self, parent: yaml.Node | None, index: Any) -> yaml.Node:
        event = self.peek_event()
        self._check_extent(event, levels=1)
        values_before = self._values
        self._depth += 1
        node = super().compose_node(parent, index)
        self._depth -= 1
        assert node is not None
        if not isinstance(event, yaml.AliasEvent):
            self._values += 1
            levels = 1 + max((self._extents[child][1] for child in _children(node)), default=0)
            self._extents[node] = (self._values - values_before, levels)
        elif node in self._extents:
            values, levels = self._extents[node]
            self._values += values
            self._check_extent(event, levels)
        else:
            self._refuse(event, f"the alias *{event.anchor} refers to itself")
        return node

    def _check_extent(self, event: yaml.Event, levels: int) -> None:
        if self._depth + levels > _LIMIT_DEPTH:
            self._refuse(event, f"nested more than {_LIMIT_DEPTH} levels deep")
        if self._values > _LIMIT_VALUES:
            self._refuse(event, f"more than {_LIMIT_VALUES:,} values once aliases are expanded")

    def _refuse(self, item: Any, cause: str) -> NoReturn:
        raise InputError(f"{place(self._path, item.start_mark.line + 1)}: {cause}")

    def build_mapping(self, node: yaml.Node) -> YamlMapping:
        if not isinstance(node, yaml.MappingNode):
            self._refuse(node, "expected a mapping after !!map")
        mapping = YamlMapping(self._path, node.start_mark.line + 1)
        merged: list[Any] = []
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                self._refuse(key_node, "a key must be a plain name")
            value = self.construct_object(value_node, deep=True)
            if key_node.tag == _TAG + "merge":
                merged += value if isinstance(value, list) else [value]
                continue
            key = key_node.value.strip().lower()
            if key in mapping:
                first = mapping._key_lines[key]
                self._refuse(key_node, f"the key {key!r} is given twice, first on line {first}")
            mapping[key], mapping.spellings[key] = value, key_node.value.strip()
            mapping._key_lines[key] = key_node.start_mark.line + 1
        for source in merged:
            if not isinstance(source, YamlMapping):
                self._refuse(node, "'<<' merges mappings only")
            mapping.update({key: source[key] for key in source if key not in mapping})
            mapping._key_lines = source._key_lines | mapping._key_lines
        return mapping

    def build_scalar(self, node: yaml.Node) -> Any:
        kind = node.tag.removeprefix(_TAG)
        text = str(self.construct_scalar(node)).lower()  # type: ignore[arg-type]
        if not re.fullmatch(_PLAIN_SCALARS[kind], text) or len(text) > 300:
            self._refuse(node, f"{text[:40]!r} is not a usable {kind}")
        if kind == "bool":
            return text in ("true", "yes", "on")
        if kind == "float":
            return float(text.replace(".inf", "inf").replace(".nan", "nan"))
        return int(text) if kind == "int" else None

    def refuse_tag(self, node: yaml.Node) -> NoReturn:
        self._refuse(node, f"the tag {node.tag.replace(_TAG, '!!')} is not supported")


def _children(node: yaml.Node) -> list[yaml.Node]:
    if isinstance(node, yaml.MappingNode):
        return [child for pair in node.value for child in pair]
    return node.value if isinstance(node, yaml.SequenceNode) else []


_Loader.yaml_implicit_resolvers = {}
_Loader.yaml_constructors = {
    _TAG + kind: yaml.SafeLoader.yaml_constructors[_TAG + kind] for kind in ("str", "seq")
}
for _kind, _pattern in _PLAIN_SCALARS.items():
    _Loader.add_implicit_resolver(_TAG + _kind, re.compile(f"(?i)(?:{_pattern})$"), None)
    if _kind != "merge":
        _Loader.add_constructor(_TAG + _kind, _Loader.build_scalar)
_Loader.add_constructor(_TAG + "map", _Loader.build_mapping)
_Loader.add_constructor(None, _Loader.refuse_tag)  # type: ignore[arg-type]
