"""Tells the formats apart."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from linrax_ros.errors import InputError
from linrax_ros.files.text import FilePath, read_text
from linrax_ros.lp.buckets import checked_blocks
from linrax_ros.lp.formats.json_format import parse_json
from linrax_ros.lp.formats.lp_format import parse_lp
from linrax_ros.lp.formats.mps_format import parse_mps
from linrax_ros.lp.formats.program import Program

# Room for the largest problem that `solve_lp` takes, written densely.
_LIMIT_BYTES = 128_000_000
_LP_OPENING = re.compile(r"(?i)\\|/[*/]|m(ax|in)(imi[sz]e|imum)?\b")


def read_program(path: FilePath) -> Program:
    """Read a JSON, LP or MPS file, which may be compressed."""
    text = read_text(path, _LIMIT_BYTES)
    try:
        program = _parser(Path(path), text)(text)
        return replace(program, blocks=checked_blocks(program.blocks))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parser(path: Path, text: str) -> Callable[[str], Program]:
    """Go by the content, and by the name where that leaves it open."""
    opening, suffixes = text.lstrip()[:20], [suffix.lower() for suffix in path.suffixes[-2:]]
    if not opening:
        raise InputError("the file is empty")
    if opening[0] in "{[" or suffixes[-1:] == [".json"]:
        return parse_json
    if re.search(r"(?im)^[ \t]*ENDATA[ \t]*$", text):
        return parse_mps
    if _LP_OPENING.match(opening) or ".lp" in suffixes:
        return parse_lp
    return parse_json if ".json" in suffixes else parse_mps
