"""The time and memory of `calibrate` and `replay`, on logs of a simulated TurtleBot 4."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.bags import wander, write_bag
from benchmarks.harness import print_table
from linrax_ros.sim.physics.presets import PRESETS

_BASE = Path(__file__).parents[1] / "config" / "turtlebot4.yaml"
_COMMAND = "import sys; from linrax_ros.cli.main import main; sys.exit(main())"
# All that the node does before its first plan, but for joining ROS.
_START = """import sys
from linrax_ros.runtime import prepare_process
from linrax_ros.safety import Supervisor
from linrax_ros.sim import read_settings
prepare_process()
Supervisor(read_settings(sys.argv[1]))"""


def record(path: Path, minutes: int) -> Path:
    drive = wander(PRESETS["turtlebot4"], [0.31, 1.9], 60 * min(minutes, 5))
    return write_bag(path, drive.repeated(max(minutes // 5, 1)))


def measure(name: str, program: str, *words: object) -> list[object]:
    """Run it in a process of its own, with nothing compiled beforehand."""
    cold = {key: value for key, value in os.environ.items() if key != "JAX_COMPILATION_CACHE_DIR"}
    begun = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-c", program, *map(str, words)],
        env=cold | {"LINRAX_ROS_CACHE": ""},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - begun, usage.ru_utime + usage.ru_stime
    code = os.waitstatus_to_exitcode(status)
    return [name, *(f"{each:.0f}" for each in seconds), usage.ru_maxrss // 1024, code]


def rows(folder: Path, lengths: list[int]):
    yield measure("The filter's cold start", _START, _BASE)
    for minutes in lengths:
        # A child's peak memory counts what its parent held, so the log is made elsewhere.
        with ProcessPoolExecutor(1) as pool:
            log = pool.submit(record, folder / f"log_{minutes}", minutes).result()
        file = folder / f"{minutes}.yaml"
        words = "calibrate", log, "--base", _BASE, "--output", file
        yield measure(f"calibrate, {minutes} min", _COMMAND, *words)
        if minutes > 3:
            yield measure(f"replay, {minutes} min", _COMMAND, "replay", log, "--params", file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, nargs="+", default=[3, 10, 100])
    lengths = parser.parse_args().minutes
    with tempfile.TemporaryDirectory() as folder:
        header = ["Work", "Wall s", "CPU s", "Peak MB", "Exit status"]
        print_table(header, rows(Path(folder), lengths))


if __name__ == "__main__":
    main()
