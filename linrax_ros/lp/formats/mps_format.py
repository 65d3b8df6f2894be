"""An LP in fixed or free MPS, with checks for what HiGHS's parser passes over in silence."""

import re
import warnings
from dataclasses import replace

from linrax_ros.errors import InputError
from linrax_ros.lp.formats.highs_reader import as_program, idle_variables, read_model
from linrax_ros.lp.formats.program import Program

_COMMENT = re.compile(r"(?m)^\*.*")
_SENSE = re.compile(r"(?im)^[ \t]*OBJSEN[SC]E\b\s*(\S*)")
_OBJECTIVE = re.compile(r"(?im)^[ \t]*OBJNAME\b\s*(\S*)")
# PuLP's only mark of a maximisation.
_SENSE_IN_COMMENT = re.compile(r"(?im)^\*[ \t]*SENSE[ \t]*:[ \t]*(MAX|MIN)")
_FOUR_FIELDS = re.compile(r"(?m)^[ \t]*[^\s*]\S*(?:[ \t]+\S+){2}[ \t]+([^\s$*]\S*)[ \t]*$")


def parse_mps(text: str) -> Program:
    if not re.search(r"(?im)^[ \t]*ENDATA", text):
        raise InputError(
            "not a usable MPS file: there is no ENDATA line, "
            "so it is cut short or in another format"
        )
    rows, columns = _section(text, "ROWS"), _section(text, "COLUMNS")
    if not rows or not columns:
        raise InputError("not a usable MPS file: expected the headings ROWS and COLUMNS")
    head, body = text[: rows.start()], text[rows.start() :]
    maximize = _stated_sense(head)
    body = _with_objective_first(body, head)
    # A sense that follows the rows is left to HiGHS, which reads it only from a line of its own.
    body = re.sub(r"(?im)^[ \t]*OBJSENSE[ \t]+(?=M(AX|IN)\w*[ \t]*$)", "OBJSENSE\n    ", body)
    program = as_program(read_model(f"NAME\n{body}", "MPS"))

    end = _section(text, "RHS|RANGES|BOUNDS|ENDATA", columns.end())
    _check_columns(text, columns.end(), end.start() if end else len(text), program)
    return replace(program, maximize=maximize or program.maximize)


def _section(text: str, heading: str, start: int = 0) -> re.Match[str] | None:
    return re.compile(rf"(?im)^(?:(?:{heading})\b.*|[ \t]+(?:{heading})[ \t]*)$").search(
        text, start
    )


def _stated_sense(head: str) -> bool:
    """Return whether the lines before ROWS ask for a maximum."""
    words = {word.upper() for word in _SENSE.findall(_COMMENT.sub("", head))}
    for word in words:
        if not re.fullmatch("M(AX|IN)(IMI[SZ]E|IMUM)?", word):
            raise InputError(f"OBJSENSE: expected MAX or MIN, got {word[:40]!r}")
    senses = {word[:3] for word in words}
    if len(senses) > 1:
        raise InputError("OBJSENSE: both MAX and MIN are given")
    remarked = {word.upper() for word in _SENSE_IN_COMMENT.findall(head)}
    if senses and remarked - senses:
        warnings.warn("OBJSENSE is followed, although the comment *SENSE differs", stacklevel=1)
    return (senses or remarked) == {"MAX"}


def _with_objective_first(body: str, head: str) -> str:
    """HiGHS takes the first free row for the objective, whichever one OBJNAME chooses."""
    if not (chosen := _OBJECTIVE.search(_COMMENT.sub("", head))):
        return body
    row = re.search(rf"(?m)^[ \t]*N[ \t]+{re.escape(chosen[1])}[ \t]*\n", body)
    if not row:
        raise InputError(f"OBJNAME: {chosen[1][:40]!r} is not among the ROWS of type N")
    heading, _, before = body[: row.start()].partition("\n")
    return f"{heading}\n{row[0]}{before}{body[row.end() :]}"


def _check_columns(text: str, start: int, end: int, program: Program) -> None:
    spaced = any(" " in name for name in program.variables + program.rows)
    if not spaced and (unpaired := _FOUR_FIELDS.search(text, start, end)):
        line = text.count("\n", 0, unpaired.start()) + 1
        raise InputError(f"line {line}: expected a value after the row {unpaired[1][:40]!r}")
    if idle := idle_variables(program):
        declared = set(re.findall(r"(?m)^[ \t]*(\S+)", text[start:end]))
        for name in idle:
            if "".join(name.split()[:1]) not in declared:
                raise InputError(f"BOUNDS: the variable {name!r} is not among the COLUMNS")
