"""How the cycle time grows at ten times the horizon, and at ten times the obstacles."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import make_parser, print_table, race, start
from benchmarks.ring import write_ring
from linrax_ros.safety import Settings, Supervisor, Twist
from linrax_ros.safety.planner import pose_problem
from linrax_ros.sim import read_scenario, simulate

_HORIZONS, _OBSTACLES = (1.5, 15.0), (32, 320)


def main() -> None:
    device, rows, checks, base = start(make_parser(__doc__)).device, [], {}, None
    for horizon in _HORIZONS:
        supervisor = Supervisor(Settings(horizon=horizon, device=device))
        for obstacles in _OBSTACLES:
            with tempfile.TemporaryDirectory() as folder:
                file = write_ring(Path(folder), obstacles, 6.0, horizon)
                run = simulate(read_scenario(file, device=device), supervisor=supervisor)
            times = 1e3 * np.array(run.cycle_seconds)
            base = base or times.mean()
            figures = *np.percentile(times, [50, 99]), times.mean(), times.mean() / base
            rows.append([horizon, obstacles, *(f"{x:.1f}" for x in (*figures, run.progress))])
        # A first search for a stop is one rollout and one check, both of every period.
        problem = pose_problem(supervisor.settings, np.array([0, 0, 0, 3.0]), Twist(3, 0), ())
        planner, stop = supervisor.planner, problem._replace(stop_now=np.True_)
        checks[f"{horizon:g} s"] = partial(planner.search, stop, planner.method.fresh_memory())
    header = ["horizon, s", "obstacles", "median, ms", "p99", "mean", "its ratio", "progress, m"]
    print_table(header, rows)
    near, far = race(checks, rounds=30).values()
    print(f"one rollout and tube of every period: {1e3 * near:.1f} and {1e3 * far:.1f} ms")
    print(f"ratio {far / near:.1f}")


if __name__ == "__main__":
    main()
