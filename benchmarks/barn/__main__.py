"""Drive a Jackal through the BARN worlds under a blind planner, behind each safety filter in turn.

This is not the challenge's Gazebo run: the vehicle, the planner, the goal and the time limit are
the proving ground's. It exits 1 if this project's filter has a contact or a tube escape.
"""

import argparse
import math
import statistics
import sys
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

from rich.progress import track

from benchmarks.barn.drive import Ending, Run
from benchmarks.barn.jobs import CONTESTANTS, Job, run_all
from benchmarks.barn.proving import ProvingGround
from benchmarks.harness import SHARED, make_parser, print_table, start
from linrax_ros.errors import InputError

_HEADER = (
    *("filter", "goals", "contacts", "timeouts", "mean time to a goal", "BARN score"),
    *("tube escapes", "certified cycles"),
)


def main() -> int:
    options = _read_options()
    jobs = [Job(name, world, options) for name in options.only for world in options.worlds]
    runs: dict[str, dict[int, Run]] = {name: {} for name in options.only}
    finished = track(run_all(jobs, options.jobs), "runs", len(jobs), transient=True)
    for job, run in zip(jobs, finished, strict=True):
        runs[job.contestant][job.world] = run
    print_table(_HEADER, [[name, *_summary(list(each.values()))] for name, each in runs.items()])
    if options.failures:
        for name, by_world in runs.items():
            for world, run in by_world.items():
                if run.ending is not Ending.GOAL or run.counts["tube escapes"]:
                    escapes = f", {run.counts['tube escapes']} tube escapes" if run.counts else ""
                    print(f"{name}, world {world}: {run.ending} at {run.seconds:.1f} s{escapes}")
    ours = runs.get("linrax_ros", {}).values()
    return int(any(run.ending is Ending.CONTACT or run.counts["tube escapes"] for run in ours))


def _read_options() -> argparse.Namespace:
    parser = make_parser(__doc__)
    parser.add_argument(
        "--only", nargs="+", choices=CONTESTANTS, default=CONTESTANTS, help="filters to run"
    )
    parser.add_argument("--worlds", nargs="+", type=int, help="BARN's numbers: 0, 6, ... 294")
    parser.add_argument("--seed", type=int, default=0, help="of the noise and the delays")
    parser.add_argument("--jobs", type=int, default=1, help="processes; each compiles for itself")
    parser.add_argument(
        "--patience",
        type=float,
        default=math.inf,
        help="seconds without progress that end a run early, as a timeout",
    )
    parser.add_argument("--failures", action="store_true", help="list the worlds that fail")
    parser.add_argument(
        "--proving", type=Path, default=SHARED / "proving", help="the proving ground's folder"
    )
    options = start(parser)
    if options.jobs < 1 or options.seed < 0 or not options.patience > 0:
        parser.error("needs a job, a seed of at least 0, and a patience above 0")
    if not find_spec("mujoco"):
        parser.error("the vehicle needs mujoco: pip install '.[sim]'")
    if "cbfpy" in options.only and not find_spec("cbfpy"):
        parser.error("cbfpy is absent: pip install '.[benchmarks]', or leave it out with --only")
    try:
        worlds = ProvingGround(options.proving).worlds
    except InputError as error:
        parser.error(str(error))
    options.worlds = sorted(set(options.worlds or worlds))
    if unknown := [number for number in options.worlds if number not in worlds]:
        parser.error(f"--worlds: {unknown} not among {list(worlds)}")
    return options


def _summary(runs: list[Run]) -> list[object]:
    endings = Counter(run.ending for run in runs)
    times = [run.seconds for run in runs if run.ending is Ending.GOAL]
    counts = sum((run.counts for run in runs), Counter[str]())
    cycles = counts["cycles"]
    return [
        *(endings[ending] for ending in Ending),
        f"{statistics.fmean(times):.1f} s" if times else "-",
        f"{statistics.fmean(run.score for run in runs):.3f}",
        counts["tube escapes"] if cycles else "-",
        f"{counts['certified'] / cycles:.2%}" if cycles else "-",
    ]


if __name__ == "__main__":
    sys.exit(main())
