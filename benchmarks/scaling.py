"""How the cycle time grows at ten times the horizon, and at ten times the obstacles."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import make_parser, print_table, start
from benchmarks.ring import write_ring
from linrax_ros.sim import read_scenario, simulate

_CASES = ((1.5, 32), (1.5, 320), (15.0, 32), (15.0, 320))


def main() -> None:
    device, rows, base = start(make_parser(__doc__)).device, [], None
    for horizon, obstacles in _CASES:
        with tempfile.TemporaryDirectory() as folder:
            file = write_ring(Path(folder), obstacles, 6.0, horizon)
            run = simulate(read_scenario(file, device=device))
        median, slow = 1e3 * np.percentile(run.cycle_seconds, [50, 99])
        base = base or median
        figures = f"{median:.1f}", f"{slow:.1f}", f"{median / base:.1f}", f"{run.progress:.1f}"
        rows.append([horizon, obstacles, *figures])
    print_table(["horizon, s", "obstacles", "median, ms", "p99, ms", "ratio", "progress, m"], rows)


if __name__ == "__main__":
    main()
