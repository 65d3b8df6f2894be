"""Filter one trajectory: find the smallest nudge whose tube clears every obstacle."""

import argparse
import time
from pathlib import Path

# Stands for "no bound" in a plan's file, since JSON has no infinity.
_UNBOUNDED = 1e30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example:\n  linrax-ros filter scenario.yaml --json plan.json --plot plan.png"
    parser.add_argument("scenario", type=Path, help="a scenario file (YAML)")
    parser.add_argument("--method", help="linearized (the default) or embedding")
    parser.add_argument("--device", help="auto (the default), cpu or gpu")
    parser.add_argument("--json", type=Path, metavar="FILE", help="write the plan and its tube")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw them: PNG, SVG or PDF")


def run(arguments: argparse.Namespace) -> int:
    import numpy as np

    from linrax_ros.cli.output import progress, write_json
    from linrax_ros.cli.scenarios import open_scenario
    from linrax_ros.safety import Planner
    from linrax_ros.safety.decision import objection_to

    scenario = open_scenario(arguments, animated=False)
    settings, covers = scenario.settings, scenario.covers().values()
    with progress("Compiling"):
        planner = Planner(settings)
    begun = time.perf_counter()
    plan = planner.plan(scenario.start, scenario.nominal, covers)
    seconds = time.perf_counter() - begun

    nudges = zip(settings.vehicle.input_names, plan.nudge, strict=True)
    print("certified" if plan.certified else f"not certified: {objection_to(plan)}")
    print(f"clearance  {plan.clearance:.4f} m")
    print("nudge      " + ", ".join(f"{name} {size:.4g}" for name, size in nudges) + " (RMS)")
    print(f"search     {1e3 * seconds:.1f} ms by {settings.method} on {planner.device}")
    if arguments.json:
        record = {
            "format_version": 1,
            "certified": plan.certified,
            "times": settings.control_period * np.arange(settings.periods + 1),
            **{key: getattr(plan, key) for key in ("states", "inputs", "gains", "directions")},
            "lower": np.where(np.isfinite(plan.lower), plan.lower, -_UNBOUNDED),
            "upper": np.where(np.isfinite(plan.upper), plan.upper, _UNBOUNDED),
            "clearance": plan.clearance,
            "nudge": plan.nudge,
            "seconds": seconds,
        }
        write_json(arguments.json, record)
    if arguments.plot:
        from linrax_ros.sim.pictures import draw_plan

        draw_plan(arguments.plot, scenario, plan)
    return 0 if plan.certified else 1
