"""What the subcommands that take a log share."""

import argparse
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from linrax_ros.errors import InputError

if TYPE_CHECKING:
    from linrax_ros.recordings.logs.log import Progress

_REDRAW, _LOGGED = 0.1, 10.0  # seconds between updates on a terminal, and in a log


def add_log_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = "a ROS 2 or ROS 1 bag, a CSV file or a folder of them, or a CARMEN log"
    parser.add_argument("log", type=Path, help=kinds)
    roles = {
        "commands": "what the base obeyed, if several topics could be",
        "odometry": "the same for odometry",
        "gyro": "an IMU to take the turn rate from",
    }
    for role, text in roles.items():
        parser.add_argument(f"--{role}", default="", metavar="TOPIC", help=text)


def require_apart(option: str, output: Path | None, inputs: Iterable[Path]) -> None:
    """Raise `InputError` if a result would replace one of the inputs."""
    for each in inputs:
        if (
            output
            and output.exists()
            and each.resolve() in (output.resolve(), output.resolve().parent)
        ):
            raise InputError(
                f"{option}: {output} is an input, and would be lost; name another file"
            )


@contextmanager
def stages() -> Iterator["Progress"]:
    """Show a bar on a terminal or, in a log, a line for each stage and then now and again."""
    from rich.console import Console
    from rich.progress import Progress as Bars

    console, shown, shown_at = Console(stderr=True), "", 0.0
    with Bars(console=console, transient=True, disable=not console.is_terminal) as bars:
        bar = bars.add_task("")

        def show(stage: str, share: float) -> None:
            nonlocal shown, shown_at
            now = time.monotonic()
            if stage == shown and now < shown_at + (_REDRAW if console.is_terminal else _LOGGED):
                return
            bars.update(bar, description=stage, completed=100 * share)
            if not console.is_terminal:
                done = f" {share:.0%}" if stage == shown else ""
                console.print(f"{stage}...{done}", markup=False, highlight=False)
            shown, shown_at = stage, now

        yield show
