"""Run the filter in closed loop without ROS, on a physical vehicle or at worst-case errors."""

import argparse
import sys
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example:\n  linrax-ros simulate scenario.yaml --seed 3 --plot run.gif"
    parser.add_argument("scenario", type=Path, help="a scenario file (YAML)")
    parser.add_argument("--seed", type=int, default=0, help="picks the errors (default 0)")
    parser.add_argument("--lidar", action="store_true", help="sense obstacles by lidar alone")
    parser.add_argument("--method", help="linearized (the default) or embedding")
    parser.add_argument("--device", help="auto (the default), cpu or gpu")
    parser.add_argument("--json", type=Path, metavar="FILE", help="write every cycle")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the run: PNG, or GIF")


def run(arguments: argparse.Namespace) -> int:
    from linrax_ros.cli.output import print_run, progress, write_json
    from linrax_ros.cli.scenarios import open_scenario, require_seed
    from linrax_ros.safety import Supervisor
    from linrax_ros.sim import simulate, simulate_unfiltered
    from linrax_ros.sim.scenario import require_drivable

    require_seed(arguments.seed)
    scenario = open_scenario(arguments, animated=True)
    require_drivable(scenario)
    with progress("Compiling"):
        supervisor = Supervisor(scenario.settings)
    if cause := supervisor.why_motionless():
        print(f"warning: {cause}", file=sys.stderr)
    with progress("Simulating"):
        drive = simulate(scenario, arguments.seed, supervisor, lidar=arguments.lidar)
        unfiltered = simulate_unfiltered(scenario, arguments.seed)

    print_run(drive, unfiltered)
    print(
        f"tube       true state judged in {drive.judged_cycles} certified cycles; "
        f"the filter reported {drive.contradictions} contradictions"
    )
    if arguments.json:
        cycles = ("times", "states", "commands", "modes", "cycle_seconds", "reasons", "clearances")
        totals = ("collided", "clearance", "progress", "tube_escapes", "contradictions")
        record = {key: getattr(drive, key) for key in (*cycles, *totals)}
        write_json(arguments.json, {"format_version": 1, **record})
    if arguments.plot:
        from linrax_ros.sim.pictures import draw_run

        with progress("Drawing"):
            draw_run(arguments.plot, scenario, drive, unfiltered)
    return int(drive.collided)
