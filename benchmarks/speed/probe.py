"""One measurement of whichever version the working folder holds. It prints a line of JSON.

This file is run by its path, and uses only what the release and the present code share.
"""

import json
import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import linrax_ros
from benchmarks.ring import write_ring
from linrax_ros.runtime import prepare_process
from linrax_ros.safety import Supervisor
from linrax_ros.sim import read_scenario, simulate


def start(file: Path) -> None:
    """Say when the first plan is certified."""
    scenario = read_scenario(file)
    planner = Supervisor(scenario.settings).planner
    plan = planner.plan(scenario.start, scenario.nominal, scenario.covers().values())
    report(certified=bool(plan.certified))


def supervisor(file: Path) -> None:
    """Drive the scene once for each line of input, so that contestants can take turns."""
    scenario = read_scenario(file)
    built = Supervisor(scenario.settings)
    for seed, _ in enumerate(sys.stdin):
        report(**summary(simulate(scenario, seed, built)))


def node(file: Path, **options: Any) -> None:
    """Drive the scene through the real nodes."""
    if Path("linrax_ros/ros/trial.py").exists():
        from linrax_ros.ros.trial import Trial as Harness
    else:
        from linrax_ros.ros.simulator.harness import Harness

    with Harness(file, **options) as harness:
        process, recorder = harness.processes["safety_filter"].pid, harness.recorder
        harness.run_until(lambda: recorder.elapsed)
        begun, used, stolen = time.monotonic(), cpu_seconds(process), stolen_seconds()
        harness.run_until(lambda: recorder.elapsed >= harness.scenario.duration)
        seconds = time.monotonic() - begun
        cores = (cpu_seconds(process) - used) / seconds
        stolen = (stolen_seconds() - stolen) / seconds
    run = recorder.run()
    report(**summary(run), cores=cores, stolen=stolen, rate=1 / recorder.command_gaps().mean())


def cpu_seconds(process: int) -> float:
    """Return the user and system time of all a process's threads."""
    fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def stolen_seconds() -> float:
    """Return for how long a virtual machine's host has kept its cores waiting."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def summary(run: Any) -> dict[str, Any]:
    return {
        "seconds": np.asarray(run.cycle_seconds).tolist(),
        "certified": 1 - run.modes.count("uncertified") / len(run.modes),
        "fallback": run.modes.count("fallback") / len(run.modes),
        "progress": float(run.progress),
        "contacts": int(run.collided),
        "escapes": int(run.tube_escapes),
    }


def report(**figures: Any) -> None:
    print(json.dumps(figures), flush=True)


def main() -> None:
    task, order = sys.argv[1], json.loads(sys.argv[2])
    if not Path(linrax_ros.__file__).resolve().is_relative_to(Path.cwd()):
        sys.exit(f"{linrax_ros.__file__} was imported in place of the code in {Path.cwd()}")
    prepare_process()
    with tempfile.TemporaryDirectory() as folder:
        file = write_ring(Path(folder), 32, **order["ring"])
        file.write_text(json.dumps(json.loads(file.read_text()) | order["settings"]))
        {"start": start, "supervisor": supervisor, "node": node}[task](file, **order["options"])


if __name__ == "__main__":
    main()
