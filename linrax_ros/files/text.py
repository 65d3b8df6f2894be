"""The one place where a file's bytes become text."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from linrax_ros.errors import InputError

FilePath = str | os.PathLike[str]

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNSUPPORTED = {b"\x28\xb5\x2f\xfd": "zstd", b"\x1f\x9d": "compress", b"7z\xbc\xaf": "7-Zip"}
# The decompressors share no exception, and zipfile raises RuntimeError for what it cannot do.
DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    RuntimeError,
)


def place(path: FilePath, line: int) -> str:
    """How a message names a line, counted from 1."""
    return f"{path}, line {line}"


def read_bytes(path: FilePath, limit_bytes: int) -> bytes:
    """Return the file's content, reading no further than is needed to refuse a large one."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(limit_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder, not a file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{str(path)!r}: not a usable file name: {error}") from None
    if len(content) > limit_bytes:
        raise InputError(f"{path}: the file is larger than the limit of {limit_bytes:,} bytes")
    return content


def read_text(path: FilePath, limit_bytes: int = 16_000_000) -> str:
    """Return a UTF-8, UTF-16 or UTF-32 file's text, with no byte-order mark and LF line ends.

    The file may be compressed by gzip, bzip2, xz or zip. The limit then holds for the text too.
    """
    content = _decompressed(path, read_bytes(path, limit_bytes), limit_bytes)
    encoding = detect_encoding(content)
    try:
        text = _with_plain_line_ends(content.decode(encoding))
    except UnicodeDecodeError as error:
        before = _with_plain_line_ends(content[: error.start].decode(encoding, "replace"))
        raise InputError(
            f"{_place_after(path, before)}: byte 0x{content[error.start]:02x} is not valid "
            f"{encoding.upper()}; save the file as UTF-8 text"
        ) from None
    if "\0" in text:
        before = text[: text.index("\0")]
        raise InputError(f"{_place_after(path, before)}: a zero byte; this is not a text file")
    # Old DOS tools end a file with Ctrl-Z; text pasted from a web page has no-break spaces.
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\xa0", " ")


def packing_of(path: FilePath, start: bytes) -> tuple[str, Callable[[IO[bytes]], Any]] | None:
    """Return the tool that compressed a file which starts so, and what opens it for reading."""
    for mark, tool in _UNSUPPORTED.items():
        if start.startswith(mark):
            raise InputError(f"{path}: compressed by {tool}; unpack it, or use gzip, bzip2 or xz")
    return next((each for mark, each in _DECOMPRESSORS.items() if re.match(mark, start)), None)


def _decompressed(path: FilePath, content: bytes, limit_bytes: int) -> bytes:
    if packing := packing_of(path, content):
        tool, open_stream = packing
        try:
            with open_stream(io.BytesIO(content)) as stream:
                content = stream.read(limit_bytes + 1)
        except DAMAGE as error:
            raise InputError(f"{path}: cannot be unpacked as {tool}: {error}") from None
    if len(content) > limit_bytes:
        raise InputError(f"{path}: unpacked, it is larger than the limit of {limit_bytes:,} bytes")
    if content[257:263] in (b"ustar\0", b"ustar ") and b"\0" in content[:100]:
        raise InputError(f"{path}: this is a tar archive; unpack it, and name the file within")
    return content


def _open_only_member(file: IO[bytes]) -> IO[bytes]:
    archive = zipfile.ZipFile(file)
    # macOS adds a folder of its own to each archive.
    members = [
        member
        for member in archive.infolist()
        if not member.filename.endswith("/") and not member.filename.startswith("__MACOSX/")
    ]
    if len(members) != 1:
        raise ValueError(f"expected one file in the archive, got {len(members)}")
    # zipfile unpacks its other methods without a limit on the size.
    if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("expected the method deflate")
    return archive.open(members[0])


_DECOMPRESSORS: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh[1-9](1AY&SY|\x17rE8P)": ("bzip2", bz2.open),
    b"\xfd7zXZ": ("xz", lzma.open),
    b"PK(\x03\x04|\x05\x06)": ("zip", _open_only_member),
}


def detect_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside each ASCII character.
    start = content[:64]
    if start[0::2].count(0) == 0 and start[1::2].count(0) > len(start) // 4:
        return "utf-16-le"
    if start[1::2].count(0) == 0 and start[0::2].count(0) > len(start) // 4:
        return "utf-16-be"
    return "utf-8"


def _with_plain_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _place_after(path: FilePath, before: str) -> str:
    return place(path, before.count("\n") + 1)
