"""Run the paper's bicycle example with the real ROS nodes, and draw what happened."""

import argparse
import sys
from pathlib import Path

from linrax_ros.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "examples:\n  linrax-ros demo\n  linrax-ros demo lap.yaml --lidar --plot a.gif"
    parser.add_argument("scenario", type=Path, nargs="?", help="another scenario to run instead")
    parser.add_argument("--lidar", action="store_true", help="sense obstacles by lidar alone")
    parser.add_argument("--seed", type=int, default=0, help="picks the errors (default 0)")
    parser.add_argument(
        "--plot", type=Path, default=Path("demo.png"), metavar="FILE", help="default: demo.png"
    )


def run(arguments: argparse.Namespace) -> int:
    from linrax_ros.cli.nodes import require_ros

    require_ros()
    import numpy as np

    from linrax_ros.cli.output import print_run, progress
    from linrax_ros.cli.scenarios import require_plot, require_seed
    from linrax_ros.ros.trial import Trial
    from linrax_ros.sim import simulate_unfiltered
    from linrax_ros.sim.closed_loop import duration_of
    from linrax_ros.sim.pictures import draw_run

    require_plot(arguments.plot, animated=True)
    require_seed(arguments.seed)
    with Trial(arguments.scenario or _example(), arguments.seed, arguments.lidar) as trial:
        scenario, recorder = trial.scenario, trial.recorder
        with progress("Starting safety_filter and simulator; the filter is compiling"):
            trial.run_until(lambda: recorder.elapsed)
        with progress("Driving"):
            trial.run_until(lambda: recorder.elapsed >= duration_of(scenario))
    drive, unfiltered = recorder.run(), simulate_unfiltered(scenario, arguments.seed)
    print_run(drive, unfiltered)
    nudges = [status.nudge for status in recorder.driving_statuses() if status.nudge]
    if nudges:
        sizes = zip(scenario.settings.vehicle.input_names, np.max(nudges, axis=0), strict=True)
        listed = ", ".join(f"{name} {size:.3g}" for name, size in sizes)
        print(f"nudge      {listed} (RMS over a plan, at its largest)")
    draw_run(arguments.plot, scenario, drive, unfiltered)
    print(f"picture    {arguments.plot}")
    return int(drive.collided)


def _example() -> Path:
    """Find the example beside the source, or in whichever prefix the package was installed to."""
    here = Path(__file__).resolve()
    shares = [prefix / "share" / "linrax_ros" for prefix in (*here.parents, Path(sys.prefix))]
    for folder in (here.parents[2], *shares):
        if (found := folder / "config" / "demo" / "paper_bicycle.yaml").is_file():
            return found
    raise InputError("the example config/demo/paper_bicycle.yaml is not installed; name a scenario")
