"""An LP as a JSON object, whose keys are those of `scipy.optimize.linprog`."""

import json
import math
from typing import Any

import numpy as np

from linrax_ros.errors import InputError
from linrax_ros.files import check_keys
from linrax_ros.lp.formats.program import Program
from linrax_ros.lp.problem import Blocks

# The largest matrix that `solve_lp` takes, and room for its vectors.
_MOST_VALUES = 2_100_000
_NOTES = ("name", "description", "comment", "url", "status", "fun")
_KEYS = (*Blocks._fields, "bounds", "unbounded", "maximize", "constant", *_NOTES)
_SPELLINGS = {key.lower(): key for key in _KEYS} | {"maximise": "maximize"}


def parse_json(text: str) -> Program:
    # Parsing this many values would take gigabytes, only for the problem to be refused.
    if text.count(",") > _MOST_VALUES:
        raise InputError(
            f"the problem is too large: the limit is {_MOST_VALUES:,} values in a file"
        )
    try:
        document = json.loads(text, object_pairs_hook=_object, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError("the lists are nested too deeply") from None
    if not isinstance(document, dict):
        raise InputError("expected one object, with keys such as c, A_ub and b_ub")
    check_keys(document, _KEYS)
    if "c" not in document:
        raise InputError("c: missing; expected one cost per variable")

    c, A_ub, A_eq, b_eq = (
        _numbers(key, document.get(key)) for key in ("c", "A_ub", "A_eq", "b_eq")
    )
    b_ub = _numbers("b_ub", document.get("b_ub"), null=math.inf)
    constant = document.get("constant", 0.0)
    if not isinstance(constant, float) or not math.isfinite(constant):
        raise InputError(f"constant: expected a finite number, got {_shown(constant)}")
    blocks = Blocks(c, A_ub, b_ub, A_eq, b_eq, *_bounds(document))
    return Program(blocks, _flag(document, "maximize"), constant)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for written, value in pairs:
        key = _SPELLINGS.get(written.strip().lower(), written)
        if key in result:
            raise InputError(f"the key {key!r} is given twice")
        result[key] = value
    return result


def _bounds(document: dict[str, Any]) -> tuple[Any, Any]:
    least = None if _flag(document, "unbounded") else 0.0
    lower, upper = document.get("lower", least), document.get("upper")
    if pairs := document.get("bounds"):
        if "lower" in document or "upper" in document:
            raise InputError("bounds: give either this or lower and upper, not both")
        if isinstance(pairs, list) and all(_is_pair(pair) for pair in pairs):
            lower, upper = pairs[0] if len(pairs) == 1 else map(list, zip(*pairs, strict=True))
        elif _is_pair(pairs):
            lower, upper = pairs
        else:
            raise InputError(
                "bounds: expected [lower, upper] for all variables, or a list with such a pair for "
                "each; two whole vectors go under the keys lower and upper"
            )
        return _numbers("bounds", lower, -math.inf), _numbers("bounds", upper, math.inf)
    # As in the ROS service, an empty list means the default.
    return (
        _numbers("lower", least if lower == [] else lower, -math.inf),
        _numbers("upper", None if upper == [] else upper, math.inf),
    )


def _is_pair(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 2 and list not in map(type, value)


def _numbers(key: str, value: Any, null: float | None = None) -> np.ndarray | None:
    """Return the array, with `null` for each null in it if the key allows those."""

    def checked(item: Any, depth: int) -> Any:
        if isinstance(item, list) and depth < 2:
            return [part if isinstance(part, float) else checked(part, depth + 1) for part in item]
        if isinstance(item, float):
            return item
        if item is None and null is not None:
            return null
        raise InputError(f"{key}: expected a number, got {_shown(item)}")

    if value is None:
        return None
    rows = checked(value, 0)
    try:
        return np.array(rows, float)
    except ValueError:
        raise InputError(f"{key}: the rows differ in length") from None


def _flag(document: dict[str, Any], key: str) -> bool:
    value = document.get(key, False)
    if not isinstance(value, bool):
        raise InputError(f"{key}: expected true or false, got {_shown(value)}")
    return value


def _shown(value: Any) -> str:
    return json.dumps(value)[:40]
