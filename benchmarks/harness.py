"""What every benchmark needs: its arguments, fair timing and a table."""

import argparse
import itertools
import multiprocessing
import os
import platform
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

import jax

from linrax_ros.errors import InputError
from linrax_ros.runtime import DEVICES, find_device, prepare_process

Job = TypeVar("Job")
Result = TypeVar("Result")

SHARED = Path(__file__).resolve().parents[2] / "shared"


def make_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--device", choices=DEVICES, default="auto")
    return parser


def start(parser: argparse.ArgumentParser) -> argparse.Namespace:
    """Parse the arguments, select float64 and the device, and print the hardware."""
    arguments = parser.parse_args()
    prepare_process()
    try:
        device = find_device(arguments.device)
    except InputError as error:
        parser.error(str(error))
    jax.config.update("jax_default_device", device)
    print(f"{platform.machine()}, {os.cpu_count()} cores, {device}, JAX {jax.__version__}\n")
    return arguments


def shared_path(name: str) -> Path:
    """Return a path in the outside data, or end the benchmark with the reason."""
    if not (SHARED / name).exists():
        print(f"skipped: ../shared/{name} is absent")
        sys.exit(0)
    return SHARED / name


def seconds(work: Callable[[], object]) -> float:
    """Time one call, waiting for JAX's results."""
    begun = time.perf_counter()
    jax.block_until_ready(work())
    return time.perf_counter() - begun


def race(rivals: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Return each rival's median seconds. They take turns, so that noise falls on all alike."""
    for work in rivals.values():
        seconds(work)
    laps = [[seconds(work) for work in rivals.values()] for _ in range(rounds)]
    return dict(zip(rivals, map(statistics.median, zip(*laps, strict=True)), strict=True))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for cells in itertools.chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    print(flush=True)


def map_in_processes(
    function: Callable[[Job], Result], jobs: list[Job], processes: int
) -> Iterator[Result]:
    """Yield each job's result, in order. With one process, the jobs run in this one."""
    if processes == 1:
        yield from map(function, jobs)
        return
    # JAX's threads do not survive a fork.
    fresh = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(processes, fresh, prepare_process) as pool:
        yield from pool.map(function, jobs)
