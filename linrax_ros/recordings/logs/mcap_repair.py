"""Makes a readable MCAP file of one whose recorder never closed it."""

import struct
from pathlib import Path

_MAGIC = b"\x89MCAP0\r\n"
_RECORD = struct.Struct("<BQ")  # the opcode and the length
_FOOTER, _DATA_END = 0x02, 0x0F
_BLOCK = 1 << 20


def is_cut_off(path: Path) -> bool:
    with path.open("rb") as file:
        begins = file.read(len(_MAGIC)) == _MAGIC
        file.seek(max(path.stat().st_size - len(_MAGIC), len(_MAGIC)))
        return begins and file.read() != _MAGIC


def copy_whole_records(path: Path, copy: Path) -> int:
    """Write the records that are whole, and a footer with no index. Return the bytes left out."""
    size = path.stat().st_size
    with path.open("rb") as source, copy.open("wb") as target:
        target.write(source.read(len(_MAGIC)))
        while len(head := source.read(_RECORD.size)) == _RECORD.size:
            opcode, length = _RECORD.unpack(head)
            if opcode in (0, _FOOTER, _DATA_END) or length > size - source.tell():
                break
            target.write(head)
            for done in range(0, length, _BLOCK):
                target.write(source.read(min(_BLOCK, length - done)))
        kept = target.tell()
        target.write(_RECORD.pack(_FOOTER, 20) + bytes(20) + _MAGIC)
    return size - kept
