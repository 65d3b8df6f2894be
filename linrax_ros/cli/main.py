"""The `linrax-ros` command."""

import argparse
import atexit
import gc
import sys
import warnings
from collections.abc import Sequence

from linrax_ros import __version__
from linrax_ros.cli import calibrate, demo, filter, replay, simulate, solve
from linrax_ros.errors import InputError

_EPILOG = """examples:
  linrax-ros demo
  linrax-ros calibrate my_bag --base config/turtlebot4.yaml --output my_robot.yaml
  linrax-ros replay my_bag --params my_robot.yaml --plot replay.png
  linrax-ros filter scenario.yaml --plot plan.png
  linrax-ros simulate scenario.yaml --seed 3 --plot run.gif
  linrax-ros solve problem.mps

exit status: 0 success; 1 not certified, collided, contradicted, or no optimum; 2 bad input"""


def main(words: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = _parser().parse_args(words)
    # Importing and tracing make millions of objects that last, and collecting gains nothing.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    warnings.formatwarning = _one_line
    try:
        # Imported late, so that --help does not wait for JAX.
        from linrax_ros.runtime import prepare_process

        prepare_process()
        return int(arguments.run(arguments))
    except (InputError, OSError) as error:
        print(f"linrax-ros: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


def _one_line(message: object, *_: object, **__: object) -> str:
    return f"linrax-ros: warning: {message}\n"


def _parser() -> argparse.ArgumentParser:
    verbatim = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        prog="linrax-ros",
        description="A safety filter for ROS 2, and the LP solver inside it.",
        epilog=_EPILOG,
        formatter_class=verbatim,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (demo, calibrate, replay, filter, simulate, solve):
        summary = (module.__doc__ or "").splitlines()[0]
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(
            name, help=summary, description=summary, formatter_class=verbatim
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser
