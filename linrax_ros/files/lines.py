"""The lines of a text file that is too long to hold, and may be compressed."""

import io
import os
from collections.abc import Iterator
from typing import NamedTuple

from linrax_ros.errors import InputError
from linrax_ros.files.text import DAMAGE, FilePath, detect_encoding, packing_of, place

LIMIT_LINE_LENGTH = 100_000
# A compressed file could hold billions.
LIMIT_BLANK_LINES = 100_000


class Line(NamedTuple):
    number: int
    text: str  # with no spaces at its ends
    is_whole: bool  # a line end follows it
    share: float  # of the file that has been read


class CutOff(InputError):
    """A compressed file ends too soon. The lines before were sound."""


def stream_lines(path: FilePath) -> Iterator[Line]:
    """Yield the lines that hold anything. A byte that is no text reads as U+FFFD."""
    number = 0
    try:
        with open(path, "rb") as file:
            size, packing = max(os.fstat(file.fileno()).st_size, 1), packing_of(path, file.peek(16))
            plain = packing[1](file) if packing else file
            encoding = detect_encoding(plain.peek(64))
            text, filled, share = io.TextIOWrapper(plain, encoding, errors="replace"), 0, 0.0
            while raw := text.readline(LIMIT_LINE_LENGTH + 2):
                number += 1
                _require_text(path, number, raw, number - filled)
                share = share if number % 256 else file.tell() / size
                if line := raw.replace("\xa0", " ").strip(" \r\n\ufeff\x1a"):
                    filled = number
                    yield Line(number, line, raw.endswith("\n"), share)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except EOFError:
        raise CutOff(f"{place(path, number + 1)}: the compressed file is cut off") from None
    except InputError:
        raise
    except DAMAGE as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {cause}") from None


def _require_text(path: FilePath, number: int, raw: str, blanks: int) -> None:
    if "\0" in raw:
        raise InputError(f"{place(path, number)}: a zero byte; this is not a text file")
    if len(raw.rstrip("\n")) > LIMIT_LINE_LENGTH:
        raise InputError(
            f"{place(path, number)}: longer than the limit of {LIMIT_LINE_LENGTH:,} characters"
        )
    if blanks > LIMIT_BLANK_LINES:
        raise InputError(f"{place(path, number)}: past the limit of {LIMIT_BLANK_LINES:,} blanks")
