"""What the subcommands share: progress, summaries and result files."""

import json
import math
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from rich.console import Console

from linrax_ros.errors import InputError

if TYPE_CHECKING:
    from linrax_ros.sim import Run


@contextmanager
def progress(text: str) -> Iterator[None]:
    """Show a spinner on a terminal, or one line in a log."""
    console = Console(stderr=True)
    if not console.is_terminal:
        console.print(f"{text}...", markup=False, highlight=False)
    with console.status(text):
        yield


def print_run(drive: "Run", unfiltered: "Run") -> None:
    median, slow, worst = 1e3 * np.percentile(drive.cycle_seconds, [50, 99, 100])
    modes = ", ".join(f"{mode} {count}" for mode, count in Counter(drive.modes).most_common())
    print("collided" if drive.collided else "no contact")
    print(f"clearance  {drive.clearance:.3f} m (unfiltered {unfiltered.clearance:.3f} m)")
    print(f"progress   {drive.progress:.1f} m (unfiltered {unfiltered.progress:.1f} m)")
    print(f"cycles     {modes}; {drive.tube_escapes} outside the tube")
    print(f"cycle time median {median:.1f} ms, p99 {slow:.1f} ms, worst {worst:.1f} ms")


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
