"""Units in which the matrix's entries are near one. They are powers of two, so nothing rounds."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.lp.problem import Problem
from linrax_ros.lp.reductions import any_of, as_bits, largest, times, total, totals
from linrax_ros.lp.varying import varying_alike

_MOST_PASSES = 30


class Scaled(NamedTuple):
    """A problem in new units.

    Attributes:
        problem: Its variables are the original ones divided by `units`.
        units: (n + m,)
        used: (n,) Whether a column has any entry that counts. If not, its values round no sum.
        finite: (n + m,) Whether each cost, and all of each row, is finite.
        typical_bound: The size of the smaller bounds, which sets the primal tolerance.
        typical_cost: The size of the smaller costs, which sets the dual tolerance.
    """

    problem: Problem
    units: Array
    used: Array
    finite: Array
    typical_bound: Array
    typical_cost: Array


def scale(problem: Problem) -> Scaled:
    sizes = abs(problem.matrix)
    sums = total(sizes)
    columns, rows, used = _balance(sizes, sums)
    units = jnp.concatenate([columns, rows])
    scaled = Problem(
        problem.cost * columns,
        problem.matrix * columns * (1 / rows)[:, None],
        problem.lower / units,
        problem.upper / units,
    )
    bounds = jnp.concatenate([problem.lower, problem.upper])
    return Scaled(
        scaled,
        units,
        used,
        jnp.isfinite(jnp.concatenate([problem.cost, sums])),
        _typical(bounds, jnp.concatenate([scaled.lower, scaled.upper])),
        _typical(problem.cost, scaled.cost),
    )


def _balance(sizes: Array, sums: Array) -> tuple[Array, Array, Array]:
    """Return column and row units that bring the mean entry of each near one (Sinkhorn's method).

    Geometric means, the usual choice, are thrown far off by an entry such as cos(pi / 2).
    """
    m, n = sizes.shape
    present = (sizes > 1e-14 * sums[:, None]).astype(sizes.dtype)
    per_row, per_column = total(present), times(jnp.ones(m, sizes.dtype), present)

    def improve(state: Any) -> Any:
        before, _, passes, _ = state
        rows = jnp.where(per_row > 0, times(sizes, before) / per_row, 1)
        weight = times(1 / rows, sizes)
        columns = jnp.where(per_column > 0, per_column / weight, 1)
        moving = any_of(abs(columns - before) > 0.1 * before)
        return columns, rows, passes + 1, moving & (passes < _MOST_PASSES)

    start = (jnp.ones(n, sizes.dtype), jnp.ones(m, sizes.dtype), np.int32(1), np.True_)
    columns, rows, _, _ = lax.while_loop(
        lambda state: state[-1], improve, varying_alike(start, sizes)
    )
    return _power_of_two(columns), _power_of_two(rows), per_column > 0


def _power_of_two(values: Array) -> Array:
    exponents = as_bits(values * 2**0.5) & -(1 << jnp.finfo(values.dtype).nmant)
    return lax.bitcast_convert_type(exponents, values.dtype)


def _typical(original: Array, scaled: Array) -> Array:
    """Return the harmonic mean size, which ignores huge entries, without the rounded zeros."""
    sizes = jnp.where(jnp.isfinite(original), abs(original), 0)
    real = sizes > 16 * jnp.finfo(sizes.dtype).eps * jnp.minimum(largest(sizes), 1)
    count, inverses = totals(real.astype(sizes.dtype), jnp.where(real, 1 / abs(scaled), 0))
    return jnp.where(inverses > 0, count / inverses, 1)
