"""Solve a linear program from an MPS, LP or JSON file."""

import argparse
import signal
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from linrax_ros.lp import Answer
    from linrax_ros.lp.formats import Program

_MOST_SHOWN = 20
_EPILOG = """examples:
  linrax-ros solve problem.mps
  linrax-ros solve problem.lp.gz
  linrax-ros solve problem.json --json answer.json

This problem.json minimises -x0 - 2 x1, with x0 + x1 <= 4, x0 >= 0 and 0 <= x1 <= 3:
  {"c": [-1, -2], "A_ub": [[1, 1]], "b_ub": [4], "bounds": [[0, null], [0, 3]]}
Its other keys can be A_eq, b_eq, lower, upper, unbounded, maximize and constant.

exit status: 0 optimal; 1 no optimum; 2 bad input"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EPILOG
    parser.add_argument(
        "file", type=Path, help="the problem: MPS, CPLEX LP or JSON, compressed or not"
    )
    parser.add_argument(
        "--json", type=Path, metavar="FILE", help="write the solution and duals, or the ray"
    )


def run(arguments: argparse.Namespace) -> int:
    from linrax_ros.cli.output import require_writable, write_json
    from linrax_ros.lp.answer import RAYS
    from linrax_ros.lp.formats import read_program

    require_writable("--json", arguments.json)
    program = read_program(arguments.file)
    # Python's own handler would not act on Ctrl-C until the compiled code returned.
    handler = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        answer = program.solve()
    finally:
        signal.signal(signal.SIGINT, handler)

    if arguments.json:
        verdict = {"success": answer.success, "message": answer.status.message}
        found = answer._asdict() | {name: getattr(answer, name) for name in RAYS}
        write_json(arguments.json, {"format_version": 1} | verdict | found | program.names)
    _print_answer(answer, program)
    return 0 if answer.success else 1


def _print_answer(answer: "Answer", program: "Program") -> None:
    print(answer.status.message)
    if cause := answer.cause(program.variables, program.rows):
        print(cause)
    if answer.success:
        print(f"objective   {answer.fun:.12g}")
    print(f"iterations  {answer.iterations}")
    for name, value in zip(program.variables, answer.x[:_MOST_SHOWN], strict=False):
        print(f"{name:<11} {value:.12g}")
    if len(answer.x) > _MOST_SHOWN:
        print(f"and {len(answer.x) - _MOST_SHOWN} more variables, which --json writes")
