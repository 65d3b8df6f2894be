"""Lap the Oschersleben circuit: on its centre line past two cones, and on its racing line."""

import dataclasses
from collections import Counter

import numpy as np

from benchmarks.harness import make_parser, print_table, shared_path, start
from linrax_ros.files import read_points
from linrax_ros.safety import Path, Supervisor
from linrax_ros.sim import read_scenario, simulate, simulate_unfiltered


def main() -> None:
    device = start(make_parser(__doc__)).device
    centre = read_scenario(shared_path("scenarios/oschersleben.yaml"), device=device)
    points = read_points(shared_path("tracks/oschersleben/Oschersleben_raceline.csv"))
    pose = np.array([*points[0], np.arctan2(*(points[1] - points[0])[::-1]), 0])
    racing = dataclasses.replace(
        centre, start=pose, nominal=Path(points), obstacles=(), duration=200
    )
    supervisor, rows = Supervisor(centre.settings), []
    for name, scenario in {"centre line": centre, "racing line": racing}.items():
        lap = scenario.nominal.length
        run = simulate(scenario, supervisor=supervisor, until=lap)
        blind = simulate_unfiltered(scenario, until=lap)
        rows.append(
            [
                name,
                f"{run.progress / lap:.0%}",
                f"{run.times[-1]:.2f} ({blind.times[-1]:.2f})",
                f"{run.clearance:.3f} ({blind.clearance:.3f})",
                "{:.1f}, {:.1f}".format(*1e3 * np.percentile(run.cycle_seconds, [50, 99])),
                dict(Counter(run.modes)),
            ]
        )
    header = "lap time, s (unfiltered)", "clearance, m (unfiltered)", "cycle: median, p99, ms"
    print_table(["line", "lap driven", *header, "modes"], rows)


if __name__ == "__main__":
    main()
