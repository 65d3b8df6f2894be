"""Show when and why the filter would have stepped in on a recorded drive."""

import argparse
import math
from pathlib import Path

from linrax_ros.cli.logs import add_log_arguments, require_apart, stages
from linrax_ros.errors import InputError

_EPILOG = """example:
  linrax-ros replay my_bag --params my_robot.yaml --plot replay.png

exit status: 0 success; 1 the log contradicts the bounds, or over a tenth of its motion is
uncertified; 2 bad input"""
_MOST_UNCERTIFIED = 0.1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EPILOG
    parser.add_argument("--params", type=Path, required=True, metavar="FILE", help="the filter's")
    parser.add_argument("--json", type=Path, metavar="FILE", help="write every cycle")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw it over what was seen")
    add_log_arguments(parser)
    parser.add_argument(
        "--scan", default="", metavar="TOPIC", help="the lidar, if there are several"
    )
    parser.add_argument(
        "--start", type=float, default=0.0, metavar="S", help="seconds into the log"
    )
    parser.add_argument("--end", type=float, default=math.inf, metavar="S", help="the same")


def run(arguments: argparse.Namespace) -> int:
    from linrax_ros.cli.output import progress, require_writable, write_json
    from linrax_ros.cli.scenarios import require_plot
    from linrax_ros.recordings.reading import read_drive
    from linrax_ros.recordings.replay.onlooker import Onlooker
    from linrax_ros.recordings.replay.report import describe
    from linrax_ros.recordings.replay.run import replay
    from linrax_ros.recordings.replay.senses import sensor_topics
    from linrax_ros.recordings.topics import Named
    from linrax_ros.sim.parameter_file import read_setup

    require_writable("--json", arguments.json)
    require_apart("--json", arguments.json, [arguments.params, arguments.log])
    if arguments.plot:
        require_plot(arguments.plot, animated=False)
    setup, span = read_setup(arguments.params), (arguments.start, arguments.end)
    named = Named(arguments.commands, arguments.odometry, gyro=arguments.gyro)
    with stages() as show:
        drive = read_drive(arguments.log, setup, named, show)
    if not 0 <= span[0] < min(span[1], drive.end - drive.start):
        raise InputError(
            f"--start: must be at least 0, and before --end and {drive.end - drive.start:.1f} s"
        )
    topics = sensor_topics(drive.log, setup, arguments.scan)
    with progress("Compiling"):
        onlooker = Onlooker(setup.settings)
    with stages() as show:
        record = replay(drive, setup, topics, onlooker, span, show)

    print(*describe(drive, record), sep="\n")
    if arguments.json:
        write_json(arguments.json, record.as_json())
    if arguments.plot:
        from linrax_ros.recordings.replay.picture import draw_replay

        with progress("Drawing"):
            draw_replay(arguments.plot, record)
    return int(bool(record.escapes) or record.uncertified > _MOST_UNCERTIFIED)
