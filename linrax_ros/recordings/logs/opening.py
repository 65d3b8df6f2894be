"""Tells which kind of log a path holds."""

import re
from pathlib import Path

from linrax_ros.errors import InputError
from linrax_ros.files.lines import stream_lines
from linrax_ros.files.text import FilePath
from linrax_ros.recordings.logs.bag import Bag
from linrax_ros.recordings.logs.carmen import CarmenLog
from linrax_ros.recordings.logs.csv_log import CsvLog
from linrax_ros.recordings.logs.log import Log

_BAG_SUFFIXES = (".mcap", ".db3", ".bag")
_CARMEN_LINE = re.compile(r"(PARAM|ODOM|FLASER|SYNC) ")


def open_log(path: FilePath) -> Log:
    """Take a bag's folder or file, a CSV file or a folder of them, or a CARMEN log."""
    path = Path(path)
    if path.name == "metadata.yaml" and path.is_file():
        path = path.parent
    if path.is_dir():
        return _open_folder(path)
    if path.suffix.lower() in _BAG_SUFFIXES and path.is_file():
        return Bag(path, [path])
    first = next((line.text for line in stream_lines(path) if line.text[0] != "#"), "")
    return CarmenLog(path) if _CARMEN_LINE.match(first) else CsvLog(path, [path])


def _open_folder(path: Path) -> Log:
    try:
        files = sorted((each for each in path.iterdir() if each.name[0] != "."), key=_in_order)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    parts = [each for each in files if each.suffix.lower() in _BAG_SUFFIXES]
    if parts or (path / "metadata.yaml").is_file():
        return Bag(path, parts)
    if tables := [each for each in files if {".csv", ".tsv"} & {*map(str.lower, each.suffixes)}]:
        return CsvLog(path, tables)
    inside = [each.name for each in files if (each / "metadata.yaml").is_file()]
    inside += [each.name for each in files if ".clf" in each.suffixes]
    advice = f"; name one of {', '.join(inside)}" if inside else ""
    raise InputError(f"{path}: this folder holds no bag and no CSV file{advice}")


def _in_order(file: Path) -> str:
    """A bag's tenth part follows its ninth."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(12), file.name)
