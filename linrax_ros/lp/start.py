"""Where a solve starts: from nothing, or from an earlier basis."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.errors import InputError
from linrax_ros.lp.problem import Problem
from linrax_ros.lp.results import Solution


class Start(NamedTuple):
    """Flags `basic` (n + m,), which need not form a basis, and `x` (n,), within its bounds."""

    basic: Array
    x: Array


class Hint(NamedTuple):
    """What a warm start takes from an earlier solve: all of this, or the basis alone."""

    basis: Array
    x: Array | None = None
    reduced_costs: Array | None = None


def read_hint(warm_start: Any, m: int, n: int) -> Hint | None:
    if warm_start is None:
        return None
    if isinstance(warm_start, Solution):
        hint = Hint(warm_start.basis, warm_start.x, warm_start.reduced_costs)
    else:
        hint = Hint(warm_start)
    if hint.basis.shape != (m,) or not jnp.issubdtype(hint.basis.dtype, jnp.integer):
        raise InputError(
            f"warm_start: expected a basis of integers with shape {(m,)}, "
            f"got {hint.basis.dtype} with shape {hint.basis.shape}"
        )
    if hint.x is not None and hint.x.shape != (n,):
        raise InputError(f"warm_start: expected x of shape {(n,)}, got {hint.x.shape}")
    return hint if m else None


def starting_point(problem: Problem, hint: Hint | None) -> Start:
    m, n = problem.matrix.shape
    lower, upper, names = problem.lower[:n], problem.upper[:n], jnp.arange(n + m)
    if hint is None:
        # Starting at zero, not at a distant bound, keeps that bound's size out of the rounding.
        return Start(names >= n, jnp.clip(jnp.zeros_like(lower), lower, upper))
    basis, x, reduced = hint
    if x is None or reduced is None:
        x = jnp.where(lower > -np.inf, lower, upper)
    else:
        x = jnp.where(reduced > 0, lower, jnp.where(reduced < 0, upper, x))
    x = jnp.where(jnp.isfinite(x), x, 0).astype(lower.dtype)
    return Start((basis[:, None] == names).any(axis=0), jnp.clip(x, lower, upper))
