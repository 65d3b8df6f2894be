"""How the subcommands that take a scenario begin."""

import argparse
from pathlib import Path

from linrax_ros.cli.output import require_writable
from linrax_ros.errors import InputError
from linrax_ros.sim import Scenario, read_scenario


def open_scenario(arguments: argparse.Namespace, animated: bool) -> Scenario:
    """Check the output files' names, and read the scenario with the flags laid over it."""
    require_writable("--json", arguments.json)
    if arguments.plot:
        require_plot(arguments.plot, animated)
    flags = {"method": arguments.method, "device": arguments.device}
    return read_scenario(arguments.scenario, **{key: flag for key, flag in flags.items() if flag})


def require_plot(path: Path, animated: bool) -> None:
    """Raise `InputError` for a picture that could not be saved, before any work is spent."""
    require_writable("--plot", path)
    allowed = (".png", ".svg", ".pdf", *([".gif"] if animated else []))
    if path.suffix.lower() not in allowed:
        raise InputError(f"--plot: {path} must end in one of {', '.join(allowed)}")


def require_seed(seed: int) -> None:
    if seed < 0:
        raise InputError(f"--seed: must be at least 0, got {seed}")
