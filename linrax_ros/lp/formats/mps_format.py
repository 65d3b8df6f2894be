"""An LP in fixed or free MPS. HiGHS parses the file, and solves nothing."""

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


def parse_mps(text: str) -> Program:
    model = _read_model(text)
    lp = model.lp_
    if any(kind != highspy.HighsVarType.kContinuous for kind in lp.integrality_):
        raise InputError("the problem has integer variables; only linear programs can be solved")
    if model.hessian_.dim_:
        raise InputError("the objective is quadratic; only linear programs can be solved")
    if lp.num_col_ == 0:
        raise InputError("COLUMNS: the problem has no variables")

    least, most = np.array(lp.row_lower_), np.array(lp.row_upper_)
    equal = np.flatnonzero(least == most)
    capped = np.flatnonzero((least != most) & (most < np.inf))
    floored = np.flatnonzero((least != most) & (least > -np.inf))
    unequal, signs = np.r_[capped, floored], np.repeat([1.0, -1.0], [len(capped), len(floored)])
    check_size(len(unequal) + len(equal), lp.num_col_)

    packed = (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_)
    matrix = sparse.csc_array(packed, shape=(lp.num_row_, lp.num_col_), dtype=float)
    variables, rows = list(lp.col_names_), list(lp.row_names_)
    _require_declared([variables[j] for j in np.flatnonzero(np.diff(matrix.indptr) == 0)], text)
    blocks = Blocks(
        c=np.array(lp.col_cost_),
        A_ub=signs[:, None] * matrix[unequal].toarray(),
        b_ub=np.r_[most[capped], -least[floored]],
        A_eq=matrix[equal].toarray(),
        b_eq=most[equal],
        lower=np.array(lp.col_lower_),
        upper=np.array(lp.col_upper_),
    )
    names = {
        "variables": variables,
        "rows_ub": [rows[i] for i in unequal],
        "rows_eq": [rows[i] for i in equal],
    }
    return Program(blocks, lp.sense_ == highspy.ObjSense.kMaximize, lp.offset_, signs, names)


def _read_model(text: str) -> highspy.HighsModel:
    # HiGHS would take "OBJSENSE MAXIMIZE" on one line for a minimisation.
    text = re.sub(r"(?im)^\s*OBJSENSE[ \t]+(?=\S)", "OBJSENSE\n    ", text)
    with tempfile.TemporaryDirectory() as folder:
        copy, log = Path(folder, "problem.mps"), Path(folder, "log.txt")
        copy.write_text(text + "\n", encoding="utf-8")
        reader = highspy.Highs()
        reader.setOptionValue("log_to_console", False)
        reader.setOptionValue("log_file", str(log))
        reader.setOptionValue("small_matrix_value", 1e-12)
        status = reader.readModel(str(copy))
        reader.setOptionValue("log_file", "")
        remarks = log.read_text(errors="replace").replace(str(copy), "the file")

    # HiGHS skips an entry that is misnamed or repeated, which would give another problem's answer.
    fault = re.search(r"(?m)^ERROR:\s*(.*)|^WARNING:\s*(?!.*\|value\|)(.*ignored.*)", remarks)
    if fault or status == highspy.HighsStatus.kError:
        cause = (
            (fault[1] or fault[2]).removesuffix(": ignored") if fault else "it could not be parsed"
        )
        if not re.search(r"(?im)^\s*ENDATA", text):
            cause = "there is no ENDATA line, so it is cut short or in another format"
        raise InputError(f"not a usable MPS file: {cause}")
    return reader.getModel()


def _require_declared(names: list[str], text: str) -> None:
    """HiGHS makes a new variable of a name that is misspelt under BOUNDS."""
    before_bounds = re.split(r"(?im)^\s*BOUNDS\s*$", text)[0]
    for name in names:
        if not re.search(rf"(?m)^\s*{re.escape(name)}(\s|$)", before_bounds):
            raise InputError(f"BOUNDS: the variable {name!r} is not among the COLUMNS")
