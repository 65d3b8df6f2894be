"""An LP in CPLEX's LP format, which PuLP, Pyomo, Gurobi, GLPK and HiGHS write."""

import re
import warnings

from linrax_ros.errors import InputError
from linrax_ros.lp.formats.highs_reader import as_program, idle_variables, read_model
from linrax_ros.lp.formats.program import Program

_COMMENT = re.compile(r"\\.*")
_LP_SOLVE = re.compile(r"(?i)\s*(/\*|//|m(ax|in)\w*[ \t]*:)")


def parse_lp(text: str) -> Program:
    if _LP_SOLVE.match(text) and ";" in text:
        raise InputError(
            "this is lp_solve's LP format, not CPLEX's; "
            "convert it with `lp_solve -S3 FILE -parse -wfmps problem.mps`"
        )
    program = as_program(read_model(text, "LP"))
    # HiGHS takes the 1,5 of an objective for 1 times a variable named ",5".
    for name in program.variables:
        if re.match(r",\d", name):
            raise InputError(f"expected a decimal point, got a comma in {name[:40]!r}")
    if idle := idle_variables(program):
        _warn_of_strays(idle, _COMMENT.sub("", text))
    return program


def _warn_of_strays(idle: list[str], text: str) -> None:
    """The format allows a variable that only has a bound, but more often it is misspelt."""
    before_bounds = re.split(r"(?im)^[ \t]*bounds?\b", text, maxsplit=1)[0]
    used = set(re.findall(r"[^\s\d.+\-*:<>=][^\s+\-*:<>=]*", before_bounds))
    if strays := [name for name in idle if name not in used]:
        warnings.warn(f"{strays[0]!r} is named only under Bounds; is it misspelt?", stacklevel=1)
