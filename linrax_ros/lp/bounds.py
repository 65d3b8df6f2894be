"""The ways to write the bounds on x: this solver's `(lower, upper)`, and SciPy's."""

import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.errors import InputError

_FORMS = "expected the pair (lower, upper), or a (lower, upper) for each variable"
# From `warnings.warn` up to the caller of `linprog` or `solve_lp`.
_CALLER = 5


class Bounds(NamedTuple):
    """Bounds that mean the same for any number of variables.

    Each side is a scalar or has one value per variable. None or an infinity is no bound.
    """

    lower: Any
    upper: Any

    @classmethod
    def from_pairs(cls, pairs: Any) -> "Bounds":
        """Take SciPy's form: a `(lower, upper)` for each variable, or a list of one for all."""
        pairs = _listed(pairs)
        if not _are_pairs(pairs):
            raise InputError(f"bounds: expected a (lower, upper) for each variable: {pairs!r:.60}")
        if len(pairs) == 1:
            return cls(*pairs[0])
        return cls(*(map(list, zip(*pairs, strict=True)) if isinstance(pairs, list) else pairs.T))


def split_bounds(bounds: Any, unbounded: Any, variables: int) -> Bounds:
    """Return the lower and the upper bound that the two arguments ask for."""
    if bounds is None or (isinstance(bounds, list | tuple) and not bounds):
        if isinstance(unbounded, Array):
            return Bounds(jnp.where(unbounded, -np.inf, 0.0), None)
        return Bounds(None if unbounded else np.float32(0), None)
    lower, upper = _sides(bounds, variables)
    return Bounds(_filled(lower, -np.inf), _filled(upper, np.inf))


def _sides(bounds: Any, variables: int) -> Bounds:
    if isinstance(bounds, Bounds):
        return bounds
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        # scipy.optimize.Bounds turns a scalar into a vector of one.
        return Bounds(np.squeeze(bounds.lb), np.squeeze(bounds.ub))
    entries = _listed(bounds)
    if not _are_pairs(entries):
        if len(entries) != 2:
            raise InputError(f"bounds: {_FORMS}, got {bounds!r:.60}")
        return Bounds(*entries)
    if len(entries) == variables == 2:
        return _either_way(entries, in_a_tuple=isinstance(bounds, tuple))
    if len(entries) not in (1, variables):
        raise InputError(f"bounds: {_FORMS}, got {len(entries)} pairs for {variables} variables")
    return Bounds.from_pairs(entries)


def _either_way(rows: Any, in_a_tuple: bool) -> Bounds:
    """Read two by two values, which may be two sides or two pairs, and warn if that matters."""
    as_sides = Bounds(*rows)
    of_tuples = all(isinstance(row, tuple) for row in as_sides)
    like_scipy = of_tuples or not in_a_tuple
    if not like_scipy and not all(isinstance(row, list) for row in as_sides):
        return as_sides

    as_pairs, gaps = Bounds.from_pairs(rows), False
    if not any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(rows)):
        try:
            table = np.array(rows, float)
        except (TypeError, ValueError):
            raise InputError(f"bounds: expected numbers or None, got {rows!r:.60}") from None
        if table[0, 1] == table[1, 0]:
            return as_sides
        gaps = like_scipy and np.isnan(table).any()
        # Two lists in a tuple are suspect only if they leave a variable no room, and pairs would.
        like_scipy |= (table[0] >= table[1]).any() and not (table[:, 0] >= table[:, 1]).any()
    if like_scipy and not (gaps and of_tuples):
        sides, pairs = "(lower, upper)", "SciPy's pair for each variable"
        taken, other = (pairs, sides) if gaps else (sides, pairs)
        warnings.warn(
            f"bounds: with two variables this is read as {taken}, not as {other}; "
            "write Bounds(lower, upper) or Bounds.from_pairs(pairs) to say which is meant",
            stacklevel=_CALLER,
        )
    # None and NaN within a pair are SciPy's own spelling.
    return as_pairs if gaps else as_sides


def _listed(bounds: Any) -> Any:
    """Return an array as it is, since taking it apart is slow, and anything else as a list."""
    if hasattr(bounds, "ndim") and bounds.ndim:
        return bounds if isinstance(bounds, Array) else np.asarray(bounds)
    if hasattr(bounds, "ndim") or not isinstance(bounds, Iterable):
        raise InputError(f"bounds: {_FORMS}, got {bounds!r:.60}")
    return list(bounds)


def _are_pairs(entries: Any) -> bool:
    def is_pair(entry: Any) -> bool:
        if isinstance(entry, list | tuple):
            return len(entry) == 2 and not any(isinstance(end, list | tuple) for end in entry)
        return getattr(entry, "shape", None) == (2,)

    if isinstance(entries, list):
        return bool(entries) and all(map(is_pair, entries))
    return bool(entries.shape[1:] == (2,))


def _filled(side: Any, infinity: float) -> Any:
    if isinstance(side, np.ndarray) and side.dtype == object:
        side = side.tolist()
    if isinstance(side, list | tuple):
        return [infinity if value is None else value for value in side]
    return side
