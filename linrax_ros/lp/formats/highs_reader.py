"""Turns the text of an MPS or LP file into a `Program`. HiGHS parses it, and solves nothing."""

import re
import tempfile
from pathlib import Path

import highspy
import numpy as np
from scipy import sparse

from linrax_ros.errors import InputError
from linrax_ros.lp.buckets import check_size
from linrax_ros.lp.formats.program import Program
from linrax_ros.lp.problem import Blocks

# HiGHS skips an entry that is misnamed or repeated, which would give another problem's answer.
_FAULT = re.compile(
    r"^ERROR: *(.*)|^WARNING: *(?!.*\|value\|)(.*(?:ignored|have the same name).*)", re.MULTILINE
)
_LONGEST_CAUSE = 200


def read_model(text: str, kind: str) -> highspy.HighsModel:
    """Parse text of the kind `MPS` or `LP`."""
    with tempfile.TemporaryDirectory() as folder:
        copy, log = Path(folder, f"problem.{kind.lower()}"), Path(folder, "log.txt")
        copy.write_text(text + "\n", encoding="utf-8")
        reader = highspy.Highs()
        reader.setOptionValue("log_to_console", False)
        reader.setOptionValue("log_file", str(log))
        reader.setOptionValue("small_matrix_value", 1e-12)
        reader.setOptionValue("large_matrix_value", np.inf)
        status = reader.readModel(str(copy))
        reader.setOptionValue("log_file", "")
        remarks = log.read_text("utf-8", errors="replace").replace(str(copy), "the file")

    fault = _FAULT.search(remarks)
    if not fault and status != highspy.HighsStatus.kError:
        return reader.getModel()
    cause = (fault[1] or fault[2] or "") if fault else "it could not be parsed"
    cause = " ".join(cause.removesuffix(": ignored").split())[:_LONGEST_CAUSE]
    line = re.search(r"the file:(\d+)", remarks)
    raise InputError(f"not a usable {kind} file: {f'line {line[1]}: ' if line else ''}{cause}")


def as_program(model: highspy.HighsModel) -> Program:
    lp = model.lp_
    if any(kind != highspy.HighsVarType.kContinuous for kind in lp.integrality_):
        raise InputError("the problem has integer variables; only linear programs can be solved")
    if model.hessian_.dim_:
        raise InputError("the objective is quadratic; only linear programs can be solved")
    if lp.num_col_ == 0:
        raise InputError("the problem has no variables")
    if not np.isfinite(lp.offset_):
        raise InputError(f"the objective's constant: expected a finite number, got {lp.offset_}")

    least, most = np.array(lp.row_lower_), np.array(lp.row_upper_)
    equal = np.flatnonzero(least == most)
    capped = np.flatnonzero((least != most) & (most < np.inf))
    floored = np.flatnonzero((least != most) & (least > -np.inf))
    unequal, signs = np.r_[capped, floored], np.repeat([1.0, -1.0], [len(capped), len(floored)])
    check_size(len(unequal) + len(equal), lp.num_col_)

    packed = (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_)
    matrix = sparse.csc_array(packed, shape=(lp.num_row_, lp.num_col_), dtype=float)
    blocks = Blocks(
        c=np.array(lp.col_cost_),
        A_ub=signs[:, None] * matrix[unequal].toarray(),
        b_ub=np.r_[most[capped], -least[floored]],
        A_eq=matrix[equal].toarray(),
        b_eq=most[equal],
        lower=np.array(lp.col_lower_),
        upper=np.array(lp.col_upper_),
    )
    try:
        variables, rows = list(lp.col_names_), list(lp.row_names_)
    except UnicodeDecodeError:
        raise InputError("a name is cut within a letter by the fixed format's columns") from None
    rows = [name.removeprefix("HiGHS_") for name in rows]
    names = {
        "variables": variables,
        "rows_ub": [rows[i] for i in unequal],
        "rows_eq": [rows[i] for i in equal],
    }
    return Program(blocks, lp.sense_ == highspy.ObjSense.kMaximize, lp.offset_, signs, names)


def idle_variables(program: Program) -> list[str]:
    """Return those with no cost and no coefficient, which HiGHS makes of a misspelt name."""
    c, A_ub, _, A_eq, *_ = program.blocks
    idle = (c == 0) & ~A_ub.any(axis=0) & ~A_eq.any(axis=0)
    return [program.variables[j] for j in np.flatnonzero(idle)]
