"""How `filter` and `simulate` begin."""

import argparse

from linrax_ros.cli.output import require_writable
from linrax_ros.sim import Scenario, read_scenario


def open_scenario(arguments: argparse.Namespace, animated: bool) -> Scenario:
    """Check the output files' names, and read the scenario with the flags laid over it."""
    require_writable("--json", arguments.json)
    require_writable("--plot", arguments.plot)
    if arguments.plot:
        from linrax_ros.sim.pictures import require_format

        require_format(arguments.plot, animated)
    flags = {"method": arguments.method, "device": arguments.device}
    return read_scenario(arguments.scenario, **{key: flag for key, flag in flags.items() if flag})
