"""A log as CSV: one file with every column, or a file for each topic."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from linrax_ros.errors import InputError
from linrax_ros.files.cells import COMMENT, delimiter_of, split_cells
from linrax_ros.files.lines import CutOff, Line, stream_lines
from linrax_ros.files.text import place
from linrax_ros.recordings.logs.csv_columns import Stream, find_streams
from linrax_ros.recordings.logs.log import Kind, Log, Progress, Sample, heading_and_tilt

_HEADER_WITHIN = 50  # lines
# A time above the first is no date in seconds, but one in nano-, micro- or milliseconds.
_TIME_UNITS = ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3), (-math.inf, 1.0))
_EXPECTED = "t,cmd_speed,cmd_turn_rate,x,y,heading,speed,turn_rate"


class _Table(NamedTuple):
    path: Path
    header: Line
    names: list[str]
    streams: dict[str, Stream]  # by topic


class CsvLog(Log):
    """A topic is a file's name or, where a file holds several, `NAME:commands` and the like."""

    def __init__(self, path: Path, files: Sequence[Path]) -> None:
        super().__init__(path)
        found = {file: _find_header(file) for file in files}
        self._tables = [table for table in found.values() if table]
        if not self._tables:
            raise InputError(
                f"{path}: no bag, and no CSV header with a time and commands or odometry; "
                f"expected one such as {_EXPECTED!r}, in SI units"
            )
        for file in (file for file, table in found.items() if not table):
            self.note(f"{file.name}: has no header that is known, and is not read")
        for table in self._tables:
            self.topics |= {name: stream.kind for name, stream in table.streams.items()}

    def _samples(self, names: Collection[str], progress: Progress) -> Iterator[tuple[str, Sample]]:
        for table in self._tables:
            if streams := {name: each for name, each in table.streams.items() if name in names}:
                try:
                    yield from self._read(table._replace(streams=streams), progress)
                except CutOff as error:
                    self.note(f"{error}; what came before is used")

    def _read(self, table: _Table, progress: Progress) -> Iterator[tuple[str, Sample]]:
        delimiter, stage = delimiter_of(table.header.text), f"Reading {table.path.name}"
        for line in stream_lines(table.path):
            is_row = not COMMENT.match(line.text) and line.text.strip(' \t,;"')
            if line.number <= table.header.number or not is_row or line.text == table.header.text:
                continue
            progress(stage, line.share)
            try:
                cells = split_cells(line.text, delimiter)
                if len(cells) < len(table.names) or any(cells[len(table.names) :]):
                    raise ValueError(f"expected {len(table.names)} values, found {len(cells)}")
                samples = {
                    name: _sample(table, each, cells) for name, each in table.streams.items()
                }
            except ValueError as error:
                if line.is_whole:
                    raise InputError(f"{place(table.path, line.number)}: {error}") from None
                self.note(f"{place(table.path, line.number)}: is cut off, and is not read")
                return
            yield from ((name, sample) for name, sample in samples.items() if sample)


def _find_header(path: Path) -> _Table | None:
    for line in islice(stream_lines(path), _HEADER_WITHIN):
        names = split_cells(line.text, delimiter_of(line.text))
        while names and not names[-1]:
            names.pop()
        try:
            streams = find_streams(names)
        except ValueError as error:
            raise InputError(f"{place(path, line.number)}: {error}") from None
        if len(streams) == 1:
            return _Table(path, line, names, {path.name: streams.popitem()[1]})
        if streams:
            named = {f"{path.name}:{word}": each for word, each in streams.items()}
            return _Table(path, line, names, named)
    return None


def _sample(table: _Table, stream: Stream, cells: list[str]) -> Sample | None:
    """Return None for a row that another stream has filled alone."""
    values = {}
    for meaning, index in stream.columns.items():
        if text := cells[index]:
            try:
                values[meaning] = float(text.replace(",", ".").replace("\u2212", "-"))
            except ValueError:
                name = table.names[index]
                raise ValueError(f"{name}: expected a number, found {text[:40]!r}") from None
    if not values.keys() - {"time", "sec", "nanosec"}:
        return None

    def value(meaning: str) -> float:
        return values.get(meaning, math.nan)

    time = value("sec") + 1e-9 * values.get("nanosec", 0.0)
    if "time" in values:
        time = value("time") * next((unit for top, unit in _TIME_UNITS if value("time") > top), 1)
    heading, tilt = value("heading"), math.nan
    if "qw" in values and "heading" not in values:
        qx, qy = values.get("qx", 0.0), values.get("qy", 0.0)
        heading, tilt = heading_and_tilt(qx, qy, value("qz"), value("qw"))
    turn = value("steering" if stream.kind == Kind.DRIVE else "turn_rate")
    twist = value("speed"), turn, value("side_speed")
    return Sample(time, time, value("x"), value("y"), heading, *twist, tilt)
