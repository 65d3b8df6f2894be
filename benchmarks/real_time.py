"""Time the real node at 50 Hz, with 32 obstacles and markers on, beside the simulator."""

import os
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness import make_parser, print_table, start
from benchmarks.ring import write_ring
from linrax_ros.ros.trial import Trial

_SAMPLES = 10


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--minutes", type=float, default=1.0)
    arguments = start(parser)
    seconds, megabytes = 60 * arguments.minutes, []
    os.environ["JAX_LOG_COMPILES"] = "1"
    with tempfile.TemporaryDirectory() as folder:
        scenario = write_ring(Path(folder), 32, seconds)
        with Trial(scenario, device=arguments.device) as trial:
            node, recorder = psutil.Process(trial.processes["safety_filter"].pid), trial.recorder
            for moment in np.linspace(0, seconds, _SAMPLES + 1)[1:]:
                trial.run_until(lambda moment=moment: recorder.elapsed >= moment)
                megabytes.append(round(node.memory_info().rss / 1e6))
            before, after = trial.output("safety_filter").split("ready:")

    run, period = recorder.run(), trial.scenario.settings.control_period
    timings = {"cycle time": run.cycle_seconds, "gap between commands": recorder.command_gaps()}
    print_table(
        ["ms (share of the period)", "median", "p99", "worst"],
        [
            [name, *(f"{1e3 * t:.1f} ({t / period:.2f})" for t in np.percentile(ts, [50, 99, 100]))]
            for name, ts in timings.items()
        ],
    )
    print(f"cycles: {dict(Counter(zip(run.modes, run.reasons, strict=True)))}")
    print(f"clearance {run.clearance:.3f} m, progress {run.progress:.0f} m")
    print(f"compiled {before.count('Compiling')} before ready, {after.count('Compiling')} after")
    print(f"resident MB, at even intervals: {megabytes}")


if __name__ == "__main__":
    main()
