"""Tells the formats apart."""

from pathlib import Path

from linrax_ros.errors import InputError
from linrax_ros.files.text import FilePath, read_text
from linrax_ros.lp.buckets import check_blocks
from linrax_ros.lp.formats.json_format import parse_json
from linrax_ros.lp.formats.mps_format import parse_mps
from linrax_ros.lp.formats.program import Program

# Room for the largest problem that `solve_lp` takes, written densely.
_LIMIT_BYTES = 128_000_000


def read_program(path: FilePath) -> Program:
    """Read JSON if the file's name or first character says so, and otherwise MPS."""
    text = read_text(path, _LIMIT_BYTES)
    try:
        if not text.strip():
            raise InputError("the file is empty")
        is_json = Path(path).suffix.lower() == ".json" or text.lstrip()[0] in "{["
        program = parse_json(text) if is_json else parse_mps(text)
        check_blocks(program.blocks)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return program
