"""The folder of compiled programs. A stale one could certify wrongly, so its name covers much."""

import hashlib
import os
import platform
import sys
import tempfile
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import jax

FOLDER_VARIABLE = "LINRAX_ROS_CACHE"
_MOST_ENTRIES = 200
_DIGEST_BYTES = hashlib.sha256().digest_size
_LIBRARIES = ("jax", "jaxlib", "numpy")
# Options of JAX with these in their names change no compiled program.
_IDLE_OPTIONS = ("cache", "traceback", "async_dispatch", "default_device", "enable_x64", "_log")


def _digest_of_source() -> str:
    package, digest = Path(__file__).parent, hashlib.sha256()
    for file in sorted(package.rglob("*.py")):
        digest.update(f"{file.relative_to(package)} {file.stat().st_size} ".encode())
        digest.update(file.read_bytes())
    return digest.hexdigest()


# Read on import, so that a later upgrade on disk is not taken for the code that runs.
_SOURCE = _digest_of_source()


def entry_for(device: jax.Device, *parts: str) -> Path | None:
    """Return the file for a program, or None if nothing is to be kept."""
    folder = _folder()
    if folder is None:
        return None
    options = {
        name: value
        for name, value in sorted(jax.config.values.items())
        if not any(word in name for word in _IDLE_OPTIONS)
    }
    hardware = (
        _processor(),
        device.platform,
        device.id,
        device.device_kind,
        device.client.platform_version,
    )
    software = _SOURCE, sys.version, _versions(), options, os.environ.get("XLA_FLAGS")
    return (
        folder / f"{hashlib.sha256(repr((software, hardware, parts)).encode()).hexdigest()}.program"
    )


def read(entry: Path) -> bytes | None:
    """Return what was written, or None if the file is missing, damaged, or was renamed."""
    try:
        stored = entry.read_bytes()
    except OSError:
        return None
    with suppress(OSError):
        entry.touch()
    checksum, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return content if checksum == _checksum(entry, content) else None


def write(entry: Path, content: bytes) -> None:
    """Replace the entry at once, and drop those unused for longest. A full disk is no error."""
    with suppress(OSError):
        with tempfile.NamedTemporaryFile(dir=entry.parent, suffix=".program", delete=False) as file:
            file.write(_checksum(entry, content) + content)
        os.replace(file.name, entry)
        entries = sorted(entry.parent.glob("*.program"), key=lambda each: each.stat().st_mtime)
        for old in entries[:-_MOST_ENTRIES]:
            old.unlink()


def _checksum(entry: Path, content: bytes) -> bytes:
    return hashlib.sha256(entry.name.encode() + content).digest()


def _folder() -> Path | None:
    """Its files are code, so a folder that another user can write to is not used."""
    try:
        named = os.environ.get(FOLDER_VARIABLE)
        if named is None:
            named = f"{os.environ.get('XDG_CACHE_HOME') or Path.home() / '.cache'}/linrax_ros"
        if not named:
            return None
        Path(named).mkdir(mode=0o700, parents=True, exist_ok=True)
        status = os.stat(named)
        return Path(named) if status.st_uid == os.getuid() and not status.st_mode & 0o022 else None
    except (OSError, RuntimeError, AttributeError):  # no home, or a system without user ids
        return None


@cache
def _versions() -> list[str]:
    return [version(name) for name in _LIBRARIES]


@cache
def _processor() -> list[str]:
    """XLA compiles for the very instruction set that it finds."""
    described = platform.machine(), platform.processor()
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        return [*described, platform.node()]
    kinds = ("model name", "flags", "Features", "CPU implementer", "CPU part")
    return [*described, *sorted({line for line in lines if line.startswith(kinds)})]
