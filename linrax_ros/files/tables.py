"""Columns of numbers, found by name in delimited text: paths and input schedules."""

import math
import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from linrax_ros.errors import InputError
from linrax_ros.files.cells import COMMENT, column_name, delimiter_of, split_cells
from linrax_ros.files.text import FilePath, place, read_text
from linrax_ros.files.waypoint_columns import name_columns

_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_LIMIT_LINE_LENGTH = 10_000
_POSITION = ("x", "x_m"), ("y", "y_m")
_HEADING = "yaw", "heading", "theta", "yaw_rad"
_SPEED = "speed", "v", "velocity", "vx_mps", "v_mps", "speed_mps"

Spellings = Sequence[str]
"""The names that one column may have; messages use the first."""


class _Line(NamedTuple):
    number: int
    text: str
    commented: bool


class Waypoints(NamedTuple):
    """A path's points (P, 2) in metres and, where the file has them, radians and m/s for each."""

    points: np.ndarray
    headings: np.ndarray | None = None
    speeds: np.ndarray | None = None


def read_points(path: FilePath) -> np.ndarray:
    """Return the points of `read_waypoints`."""
    return read_waypoints(path).points


def read_waypoints(path: FilePath) -> Waypoints:
    """Read the columns x and y, or x_m and y_m, and any headings and speeds.

    A file with nothing above its numbers needs no header, where the columns' meaning is plain.
    """
    lines = _read_lines(path)
    if not lines[0].commented and _is_data(lines[0]):
        lines.insert(0, _Line(0, _guess_header(path, lines), commented=False))
    points, numbers = _read_columns(path, lines, _POSITION)
    if (points == points[0]).all():
        raise InputError(f"{place(path, numbers[0])}: a path needs at least two different points")
    names = _column_names(lines[_find_header(path, lines, _POSITION)])

    def optional(spellings: Spellings) -> np.ndarray | None:
        try:
            named = set(spellings) & set(names)
            return _read_columns(path, lines, [spellings])[0][:, 0] if named else None
        except InputError as error:  # The points alone still make a path.
            warnings.warn(f"{error}; the column is ignored", stacklevel=3)
            return None

    return Waypoints(points, optional(_HEADING), optional(_SPEED))


def _guess_header(path: FilePath, lines: list[_Line]) -> str:
    count = len(_column_names(lines[0]))
    numbered = [f"column_{index + 1}" for index in range(count)]
    if count == 2:
        return "x,y"
    names = None
    if count <= 4:
        header = _Line(0, ",".join(numbered), commented=False)
        names = name_columns(
            _read_columns(path, [header, *lines], [(name,) for name in numbered])[0]
        )
    if names is None:
        raise InputError(
            f"{place(path, lines[0].number)}: no column named 'x', 'y', and the meaning of these "
            f"{count} is not plain; add a header such as 'x,y,speed', in SI units"
        )
    return ",".join(names)


def read_schedule(path: FilePath, input_names: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return increasing times, (T,) in seconds, and inputs, (T, M) in the order of their names."""
    columns = [("t", "time", "t_s", "time_s"), *((column_name(name),) for name in input_names)]
    table, numbers = _read_columns(path, _read_lines(path), columns)
    times = table[:, 0]
    for row in np.flatnonzero(times[1:] <= times[:-1])[:1] + 1:
        raise InputError(
            f"{place(path, numbers[row])}: times must increase, "
            f"but {times[row]:g} follows {times[row - 1]:g}"
        )
    return times, table[:, 1:]


def _read_lines(path: FilePath) -> list[_Line]:
    """Return the lines that hold anything, with comment signs and trailing remarks removed."""
    lines = []
    for number, raw in enumerate(read_text(path).split("\n"), start=1):
        if len(raw) > _LIMIT_LINE_LENGTH:
            raise InputError(
                f"{place(path, number)}: longer than the limit of {_LIMIT_LINE_LENGTH:,} characters"
            )
        raw = raw.replace("\u2212", "-")
        comment = COMMENT.match(raw)
        # A spreadsheet saves a commented header's first cell in quotes.
        text = comment[1] + raw[comment.end() :] if comment else raw
        text = text.partition(" #")[0]
        if text.strip(' \t,;"'):
            lines.append(_Line(number, text, commented=bool(comment)))
    if not lines:
        raise InputError(f"{path}: the file is empty")
    return lines


def _column_names(line: _Line) -> list[str]:
    names = [column_name(cell) for cell in split_cells(line.text, delimiter_of(line.text))]
    while names and not names[-1]:
        names.pop()
    return names


def _find_header(path: FilePath, lines: list[_Line], columns: Sequence[Spellings]) -> int:
    """Return the index of the last line that names every column before the numbers start."""
    header = None
    closest, fewest_missing = lines[0], list(columns)
    for index, line in enumerate(lines):
        names = _column_names(line)
        missing = [column for column in columns if not set(column) & set(names)]
        if not missing:
            header = index
        elif not line.commented and (header is not None or _is_data(line)):
            break
        elif len(missing) < len(fewest_missing):
            closest, fewest_missing = line, missing
    if header is None:
        absent = ", ".join(repr(column[0]) for column in fewest_missing)
        raise InputError(
            f"{place(path, closest.number)}: no column named {absent} in {closest.text[:80]!r}; "
            f"expected a header such as {','.join(column[0] for column in columns)!r}, in SI units"
        )
    return header


def _is_data(line: _Line) -> bool:
    cells = [cell for cell in split_cells(line.text, delimiter_of(line.text)) if cell]
    return len(cells) > 1 and all(map(_NUMBER.fullmatch, cells))


def _read_columns(
    path: FilePath, lines: list[_Line], columns: Sequence[Spellings]
) -> tuple[np.ndarray, list[int]]:
    """Return the named columns side by side, and each row's line number."""
    start = _find_header(path, lines, columns)
    header = lines[start]
    names = _column_names(header)
    positions = []
    for column in columns:
        matches = [position for position, name in enumerate(names) if name in column]
        if len(matches) > 1:
            raise InputError(
                f"{place(path, header.number)}: columns {matches[0] + 1} and {matches[1] + 1} "
                f"could both be {column[0]!r}; rename one"
            )
        positions.append(matches[0])

    rows = [line for line in lines[start + 1 :] if not line.commented]
    if not rows:
        raise InputError(f"{place(path, header.number)}: no rows follow the header")
    delimiter = delimiter_of(rows[0].text)
    cells = []
    for row in rows:
        values = split_cells(row.text, delimiter)
        if len(values) < len(names) or any(values[len(names) :]):
            raise InputError(
                f"{place(path, row.number)}: expected {len(names)} values "
                f"({', '.join(names)}), found {len(values)}"
            )
        cells += [_Cell(row.number, names[position], values[position]) for position in positions]
    table = np.array([_parse_number(path, cell) for cell in cells]).reshape(len(rows), -1)
    _check_decimal_commas(path, cells)
    return table, [row.number for row in rows]


class _Cell(NamedTuple):
    line: int
    column: str
    text: str


def _parse_number(path: FilePath, cell: _Cell) -> float:
    value = float(cell.text.replace(",", ".")) if _NUMBER.fullmatch(cell.text) else math.nan
    if not math.isfinite(value):
        found = repr(cell.text[:40]) if cell.text else "an empty cell"
        raise InputError(
            f"{place(path, cell.line)}: {cell.column}: expected a finite number, found {found}"
        )
    return value


def _check_decimal_commas(path: FilePath, cells: list[_Cell]) -> None:
    """Accept decimal commas only where the file shows that they do not group thousands."""
    with_comma = [cell for cell in cells if "," in cell.text]
    if not with_comma:
        return
    mixed = any("." in cell.text for cell in cells)
    if mixed or all(_MAY_BE_THOUSANDS.fullmatch(cell.text) for cell in with_comma):
        cell = with_comma[0]
        raise InputError(
            f"{place(path, cell.line)}: {cell.column}: the comma in {cell.text!r} is ambiguous; "
            "write every number with a decimal point and no thousands separator"
        )
