"""Fit a parameter file's model, limits and bounds to a recorded drive."""

import argparse
from pathlib import Path

from linrax_ros.cli.logs import add_log_arguments, require_apart, stages
from linrax_ros.errors import InputError

_EPILOG = """example:
  linrax-ros calibrate my_bag --base config/turtlebot4.yaml --output my_robot.yaml --plot fit.png

exit status: 0 success; 1 the file is written, but certifies no motion, or the part held out
contradicted it; 2 bad input"""
_MOST_MARGIN = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EPILOG
    base = "a parameter file with the robot's kind of model, footprint and sensors"
    parser.add_argument("--base", type=Path, required=True, metavar="PARAMS", help=base)
    parser.add_argument("--output", type=Path, required=True, metavar="FILE", help="the result")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the log inside its tubes")
    add_log_arguments(parser)
    reference = "a better pose of the same point, such as localisation or motion capture"
    parser.add_argument("--reference", default="", metavar="TOPIC", help=reference)
    parser.add_argument("--margin", type=float, help="the factor on each bound (default 1.25)")


def run(arguments: argparse.Namespace) -> int:
    from linrax_ros.cli.output import progress, require_writable
    from linrax_ros.cli.scenarios import require_plot
    from linrax_ros.recordings.calibration import report
    from linrax_ros.recordings.calibration.meaning import interpret
    from linrax_ros.recordings.calibration.parameter_file import ParameterFile
    from linrax_ros.recordings.calibration.procedure import MARGIN, calibrate
    from linrax_ros.recordings.reading import read_drive
    from linrax_ros.recordings.report import describe_log
    from linrax_ros.recordings.topics import Named
    from linrax_ros.safety import Planner
    from linrax_ros.sim.parameter_file import read_setup

    margin = MARGIN if arguments.margin is None else arguments.margin
    if not 1 <= margin <= _MOST_MARGIN:
        raise InputError(f"--margin: must be 1 to {_MOST_MARGIN}, got {margin:g}")
    require_writable("--output", arguments.output)
    require_apart("--output", arguments.output, [arguments.base, arguments.log])
    if arguments.plot:
        require_plot(arguments.plot, animated=False)
    setup, file = read_setup(arguments.base), ParameterFile(arguments.base)
    named = Named(arguments.commands, arguments.odometry, arguments.reference, arguments.gyro)
    with stages() as show:
        drive = read_drive(arguments.log, setup, named, show)
        try:
            result = calibrate(drive, setup.settings, margin, show)
        except InputError as error:
            print(*describe_log(drive, drive.events), sep="\n")
            raise InputError(f"{arguments.log}: {error}") from None
    with progress("Compiling"):
        result, meaning = interpret(result, Planner(result.settings))

    remark = (
        f"{arguments.base.name}, with its model, limits and bounds fitted to the log "
        f"{arguments.log.resolve().name} by linrax-ros calibrate, at a margin of {margin:g}. "
        "The comments below are that file's, and may speak of its old numbers."
    )
    file.write(arguments.output, result.changes, result.settings, remark)
    print(*report.describe(drive, setup.settings, result, meaning), sep="\n")
    print(f"Wrote {arguments.output}")
    if arguments.plot:
        from linrax_ros.recordings.calibration.picture import draw_calibration

        with progress("Drawing"):
            draw_calibration(arguments.plot, result, drive.start)
    return 0 if meaning.top_speed and report.generalises(result) else 1
