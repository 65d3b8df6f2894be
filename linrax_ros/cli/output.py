"""What the subcommands share: progress, and result files that are never half written."""

import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console

from linrax_ros.errors import InputError


@contextmanager
def progress(text: str) -> Iterator[None]:
    """Show a spinner on a terminal, or one line in a log."""
    console = Console(stderr=True)
    if not console.is_terminal:
        console.print(f"{text}...", markup=False, highlight=False)
    with console.status(text):
        yield


def require_writable(option: str, path: Path | None) -> None:
    """Raise `InputError` now, rather than lose a result after the work is done."""
    if path is None:
        return
    if path.is_dir():
        raise InputError(f"{option}: {path} is a folder")
    if not path.parent.is_dir():
        raise InputError(f"{option}: the folder {path.parent} does not exist")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{option}: {path} cannot be written")


def write_json(path: Path, record: dict[str, Any]) -> None:
    """Write strict JSON: arrays become lists, and a number that is not finite becomes null."""
    text = json.dumps(_plain(record), allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
