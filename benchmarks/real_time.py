"""Time the real node at 50 Hz, with 32 obstacles and markers on, beside the simulator."""

import os
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness import make_parser, print_table, start
from benchmarks.ring import write_ring
from linrax_ros.ros.simulator.harness import Harness
from linrax_ros.safety import Mode

_SAMPLES = 10
# It ends by itself if the benchmark is killed.
_SPIN = "import os, sys\nwhile os.getppid() == int(sys.argv[1]): sum(range(100_000))"


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--minutes", type=float, default=1.0)
    scene = parser.add_mutually_exclusive_group()
    scene.add_argument("--physics", action="store_true", help="drive the car with its own physics")
    scene.add_argument("--scenario", type=Path, help="drive this in place of the ring")
    parser.add_argument("--busy", action="store_true", help="keep every core busy meanwhile")
    arguments = start(parser)
    seconds, megabytes = 60 * arguments.minutes, []
    os.environ["JAX_LOG_COMPILES"] = "1"
    with tempfile.TemporaryDirectory() as folder:
        scenario = arguments.scenario or write_ring(
            Path(folder), 32, seconds, physics=arguments.physics
        )
        with Harness(scenario, device=arguments.device) as harness:
            node, recorder = (
                psutil.Process(harness.processes["safety_filter"].pid),
                harness.recorder,
            )
            harness.run_until(lambda: recorder.elapsed)
            with _busy_cores() if arguments.busy else nullcontext():
                for moment in np.linspace(0, seconds, _SAMPLES + 1)[1:]:
                    harness.run_until(lambda moment=moment: recorder.elapsed >= moment)
                    megabytes.append(round(node.memory_info().rss / 1e6))
            before, after = harness.output("safety_filter").split("ready:")

    run, period = recorder.run(), harness.scenario.settings.control_period
    timings = {"cycle time": run.cycle_seconds, "gap between commands": recorder.command_gaps()}
    print_table(
        ["ms (share of the period)", "median", "p99", "worst"],
        [
            [name, *(f"{1e3 * t:.1f} ({t / period:.2f})" for t in np.percentile(ts, [50, 99, 100]))]
            for name, ts in timings.items()
        ],
    )
    print(f"cycles: {dict(Counter(zip(run.modes, run.reasons, strict=True)))}")
    certified = 1 - run.modes.count(Mode.UNCERTIFIED) / len(run.modes)
    print(f"certified {certified:.1%} of the cycles; {run.contradictions} contradictions reported")
    if harness.scenario.physics:
        print(f"tube escapes {run.tube_escapes}, by true position in {run.judged_cycles} cycles")
    print(f"clearance {run.clearance:.3f} m, progress {run.progress:.0f} m")
    print(f"compiled {before.count('Compiling')} before ready, {after.count('Compiling')} after")
    print(f"resident MB, at even intervals: {megabytes}")


@contextmanager
def _busy_cores() -> Iterator[None]:
    with ExitStack() as stack:
        for _ in os.sched_getaffinity(0):
            spinner = subprocess.Popen([sys.executable, "-c", _SPIN, str(os.getpid())])
            stack.enter_context(spinner)
            stack.callback(spinner.kill)
        yield


if __name__ == "__main__":
    main()
