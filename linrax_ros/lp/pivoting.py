"""One step of the bounded-variable primal simplex method on a condensed tableau.

The n + m variables sit in slots: the first n are nonbasic and own the tableau's columns, and the
last m are basic and own its rows. While a basic variable is out of bounds the cost is the sum of
the violations (phase one), and after that the real one (phase two).

The same step rebuilds a basis from the original matrix, which is Gauss-Jordan elimination with
partial pivoting. That serves both refactorisation and warm starts, and needs no LAPACK.
"""

from enum import IntEnum
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.lp.reductions import best, count, entry, largest, times
from linrax_ros.lp.tolerances import tolerances


class Stop(IntEnum):
    """Why pivoting ended. The first three are claims, which are still to be checked."""

    OPTIMAL = 0
    INFEASIBLE = 2
    UNBOUNDED = 3
    STALE = 5
    NOT_YET = 6


class Slots(NamedTuple):
    """What moves with a variable when it changes slots. Each array is (n + m,)."""

    variable: Array
    value: Array
    lower: Array
    upper: Array
    cost: Array


class Walk(NamedTuple):
    """The state between steps.

    Attributes:
        tableau: (m, n) The change of each basic variable per unit of each nonbasic one.
        slots: The variables.
        misplaced: (n + m,) Slots whose variable has yet to enter or leave the basis being rebuilt.
        reach: The largest move so far, which rounding errors in the values are proportional to.
        steps: Iterations since the tableau was rebuilt.
        stalled: Iterations since the point last moved.
        stop: A `Stop`.
    """

    tableau: Array
    slots: Slots
    misplaced: Array
    reach: Array
    steps: Array
    stalled: Array
    stop: Array


class Rules(NamedTuple):
    """What stays fixed from one refactorisation to the next."""

    primal_tolerance: Array
    dual_tolerance: Array
    rounding: Array
    most_steps: Array
    patience: int  # stalled iterations before Bland's rule takes over


def advance(walk: Walk, rules: Rules) -> Walk:
    """Make one pivot or bound flip, or set `stop` and leave the point as it is."""
    tableau, slots = walk.tableau, walk.slots
    m, n = tableau.shape
    small = tolerances(tableau.dtype)
    held, basic = Slots(*(a[:n] for a in slots)), Slots(*(a[n:] for a in slots))
    rebuilding = count(walk.misplaced[:n]) > 0
    bland = walk.stalled >= rules.patience
    tolerance = jnp.maximum(rules.primal_tolerance, rules.rounding * walk.reach)

    below, above = basic.value < basic.lower - tolerance, basic.value > basic.upper + tolerance
    feasible = count(below | above) == 0
    weights = jnp.where(feasible, basic.cost, above.astype(tableau.dtype) - below)
    prices = times(weights, tableau) + jnp.where(feasible, held.cost, 0)
    lengths = jnp.sqrt(1 + times(jnp.ones(m, tableau.dtype), tableau * tableau))

    noise = rules.rounding * largest(abs(weights)) * lengths
    least = jnp.where(feasible, jnp.maximum(rules.dual_tolerance, noise), 10 * small.zero * lengths)
    free_to_move = jnp.where(prices < 0, held.value < held.upper, held.value > held.lower)
    merit = jnp.where(bland, _lowest_first(held, m + n), abs(prices) / lengths)
    merit = jnp.where(free_to_move & (abs(prices) > least), merit, 0)
    merit, column = best(jnp.where(rebuilding, walk.misplaced[:n] / lengths, merit))
    entering = Slots(*(entry(a, column) for a in slots))
    length, rising = entry(lengths, column), entry(prices, column) < 0
    far_end = jnp.where(rising, entering.upper, entering.lower)
    own_room = abs(far_end - entering.value)

    # Harris's ratio test: of the rows that block within the tolerance, the largest pivot leaves.
    effects = entry(tableau, column, axis=1)
    sizes, up = abs(effects), (effects > 0) == rising
    usable = sizes > small.zero * length
    healing, worsening = jnp.where(up, below, above), jnp.where(up, above, below)
    room = jnp.where(up, basic.upper - basic.value, basic.value - basic.lower)
    blocks = usable & ~worsening
    limit = -largest(jnp.where(blocks, -(room + tolerance) / sizes, -np.inf))
    # A violated row may leave at the bound that it regains, or be carried past it.
    targets = jnp.where(rebuilding | (up != healing), basic.upper, basic.lower)
    gaps = jnp.where(up, targets - basic.value, basic.value - targets)
    reached = blocks & (gaps / sizes <= jnp.minimum(limit, own_room)) & (gaps < np.inf)
    fitness = jnp.where(reached, jnp.where(bland, _lowest_first(basic, m + n), sizes), 0)
    fitness, row = best(jnp.where(rebuilding, (walk.misplaced[n:] & usable) * sizes, fitness))
    pivot, target = entry(effects, row), entry(targets, row)

    blocked = fitness > 0
    flips = ~blocked & (own_room < np.inf)
    doubtful = blocked & (abs(pivot) < small.pivot * length) & (walk.steps > 0)
    stop = _first(
        (rebuilding, Stop.NOT_YET),
        (~(merit > 0), jnp.where(feasible, np.int32(Stop.OPTIMAL), np.int32(Stop.INFEASIBLE))),
        (~blocked & ~flips, Stop.UNBOUNDED),
        (doubtful | (walk.steps >= rules.most_steps), Stop.STALE),
        otherwise=Stop.NOT_YET,
    )
    iterates = (stop == Stop.NOT_YET) & ~rebuilding
    exchanges, flips = (stop == Stop.NOT_YET) & blocked, iterates & flips
    gap = entry(gaps, row)
    move = (target - entry(basic.value, row)) / pivot
    move = jnp.where(exchanges & (rebuilding | (gap > 0)), move, 0)
    move = jnp.where(flips, far_end - entering.value, move)

    index = lax.iota(np.int32, n + m)
    enters, leaves = index == column, index == n + row
    values = jnp.concatenate([held.value, basic.value + move * effects])
    entering = entering._replace(value=entering.value + move)
    leaving = Slots(*(entry(a, n + row) for a in slots))._replace(value=target)
    slots = slots._replace(value=jnp.where(enters & flips, far_end, values))
    slots = Slots(
        *(
            jnp.where(enters & exchanges, out, jnp.where(leaves & exchanges, into, kept))
            for kept, into, out in zip(slots, entering, leaving, strict=True)
        )
    )
    return Walk(
        _exchange(tableau, effects, row, column, exchanges),
        slots,
        walk.misplaced & ~enters & ~(leaves & exchanges),
        jnp.maximum(walk.reach, abs(move)),
        walk.steps + iterates,
        jnp.where(iterates & (flips | (gap > tolerance)), 0, walk.stalled + iterates),
        stop,
    )


def _exchange(tableau: Array, effects: Array, row: Array, column: Array, wanted: Array) -> Array:
    """Return the tableau with a row's variable and a column's exchanged, if that is wanted."""
    m, n = tableau.shape
    in_row = (lax.iota(np.int32, m) == row) & wanted
    in_column = (lax.iota(np.int32, n) == column) & wanted
    across = jnp.where(in_column, -1, entry(tableau, row)) / entry(effects, row)
    down = jnp.where(in_row, 1, effects)
    kept = jnp.where(in_row[:, None] | in_column, 0, tableau)
    updated = kept - down[:, None] * jnp.where(wanted, across, 0)
    # Exact zeros keep rounding errors from ever being taken for pivots.
    return jnp.where(abs(updated) < tolerances(tableau.dtype).cancelled * abs(kept), 0, updated)


def _lowest_first(slots: Slots, variables: int) -> Array:
    return (variables - slots.variable).astype(slots.value.dtype)


def _first(*cases: tuple[Array, Array | int], otherwise: int) -> Array:
    result = jnp.int32(otherwise)
    for condition, code in reversed(cases):
        result = jnp.where(condition, jnp.int32(code), result)
    return result
