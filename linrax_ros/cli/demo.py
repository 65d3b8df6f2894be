"""Drive a simulated F1TENTH car with the real ROS nodes, and draw what happened."""

import argparse
import sys
from pathlib import Path

from linrax_ros.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "examples:\n  linrax-ros demo\n  linrax-ros demo --paper\n"
        "  linrax-ros demo lap.yaml --lidar --plot a.gif"
    )
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("scenario", type=Path, nargs="?", help="another scenario to run instead")
    choice.add_argument("--paper", action="store_true", help="run the paper's bicycle example")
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
    from linrax_ros.ros.simulator.harness import Harness
    from linrax_ros.sim import simulate_unfiltered
    from linrax_ros.sim.pictures import draw_run
    from linrax_ros.sim.scenario import duration_of

    require_plot(arguments.plot, animated=True)
    require_seed(arguments.seed)
    file = arguments.scenario or _example("paper_bicycle" if arguments.paper else "f1tenth_slalom")
    with Harness(file, arguments.seed, arguments.lidar) as harness:
        scenario, recorder = harness.scenario, harness.recorder
        with progress("Starting safety_filter and simulator; the filter is compiling"):
            harness.run_until(lambda: recorder.elapsed)
        with progress("Driving"):
            harness.run_until(lambda: recorder.elapsed >= duration_of(scenario))
    drive, unfiltered = recorder.run(), simulate_unfiltered(scenario, arguments.seed)
    print_run(drive, unfiltered)
    if scenario.physics:
        print(
            f"tube       true position judged in {drive.judged_cycles} certified cycles; "
            f"the filter reported {drive.contradictions} contradictions"
        )
    nudges = [status.nudge for status in recorder.driving_statuses() if status.nudge]
    if nudges:
        sizes = zip(scenario.settings.vehicle.input_names, np.max(nudges, axis=0), strict=True)
        listed = ", ".join(f"{name} {size:.3g}" for name, size in sizes)
        print(f"nudge      {listed} (RMS over a plan, at its largest)")
    draw_run(arguments.plot, scenario, drive, unfiltered)
    print(f"picture    {arguments.plot}")
    return int(drive.collided)


def _example(name: str) -> Path:
    """Find the example beside the source, or in whichever prefix the package was installed to."""
    here = Path(__file__).resolve()
    shares = [prefix / "share" / "linrax_ros" for prefix in (*here.parents, Path(sys.prefix))]
    for folder in (here.parents[2], *shares):
        if (found := folder / "config" / "demo" / f"{name}.yaml").is_file():
            return found
    raise InputError(f"the example config/demo/{name}.yaml is not installed; name a scenario")
