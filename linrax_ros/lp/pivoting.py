"""The choice of each step of the bounded-variable primal simplex method.

While a basic variable is out of bounds, the cost is the sum of the violations (phase one), and
after that the real one (phase two).

The same step rebuilds a basis from the original matrix, as Gauss-Jordan elimination with partial
pivoting. That serves both refactorisation and warm starts, and needs no LAPACK.
"""

from enum import IntEnum
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.lp.reductions import best, entry, largest, times
from linrax_ros.lp.results import Status
from linrax_ros.lp.tableau import NOWHERE, Move, Tableau, Variables, apply, choose, no_move
from linrax_ros.lp.tolerances import tolerances


class Stop(IntEnum):
    """Why pivoting ended. The first three are claims, which are still to be checked."""

    OPTIMAL = Status.OPTIMAL
    INFEASIBLE = Status.INFEASIBLE
    UNBOUNDED = Status.UNBOUNDED
    STALE = -1
    NOT_YET = -2


class Rules(NamedTuple):
    """What stays fixed from one refactorisation to the next."""

    primal_tolerance: Array
    dual_tolerance: Array
    rounding: Array
    most_steps: Array
    patience: int  # stalled iterations before Bland's rule takes over


class Progress(NamedTuple):
    reach: Array  # the largest value or move so far, which rounding errors are proportional to
    steps: Array  # iterations since the tableau was rebuilt
    stalled: Array  # iterations since the point last moved
    stop: Array


class _Situation(NamedTuple):
    rebuilding: Array
    bland: Array
    tolerance: Array
    below: Array
    above: Array
    feasible: Array


class _Edge(NamedTuple):
    found: Array
    column: Array
    rising: Array
    length: Array
    effects: Array


class _Block(NamedTuple):
    found: Array
    row: Array
    bound: Array
    gap: Array


def walk(tableau: Tableau, rules: Rules, reach: Array, stalled: Array) -> tuple[Tableau, Progress]:
    """Put the misplaced variables in place, then pivot until there is a reason to stop."""

    # Each move is made by the next turn of the loop. XLA then updates the tableau in place.
    def turn(state: tuple[Tableau, Move, Progress]) -> tuple[Tableau, Move, Progress]:
        tableau, move, progress = state
        tableau = apply(tableau, move)
        return tableau, *_next_move(tableau, progress, rules)

    start = Progress(reach, jnp.int32(0), stalled, jnp.int32(Stop.NOT_YET))
    tableau, _, progress = lax.while_loop(
        lambda state: state[2].stop == Stop.NOT_YET, turn, (tableau, no_move(tableau), start)
    )
    return tableau, progress


def _next_move(tableau: Tableau, progress: Progress, rules: Rules) -> tuple[Move, Progress]:
    rates, held, basic = tableau
    tolerance = jnp.maximum(rules.primal_tolerance, rules.rounding * progress.reach)
    below, above = basic.value < basic.lower - tolerance, basic.value > basic.upper + tolerance
    rebuilding, feasible = held.misplaced.any(), ~(below | above).any()
    now = _Situation(
        rebuilding, progress.stalled >= rules.patience, tolerance, below, above, feasible
    )

    edge = _steepest_edge(tableau, now, rules)
    entering = held.at(edge.column)._replace(misplaced=np.False_)
    far_end = jnp.where(edge.rising, entering.upper, entering.lower)
    own_room = abs(far_end - entering.value)
    block = _ratio_test(tableau, now, edge, own_room)
    leaving = basic.at(block.row)._replace(misplaced=np.False_)
    pivot = entry(edge.effects, block.row)

    weak = block.found & (abs(pivot) < tolerances(rates.dtype).pivot * edge.length)
    stop = first_of(
        (rebuilding, Stop.NOT_YET),
        (~edge.found & feasible, Stop.OPTIMAL),
        (~edge.found, Stop.INFEASIBLE),
        (~block.found & ~(own_room < np.inf), Stop.UNBOUNDED),
        ((weak & (progress.steps > 0)) | (progress.steps >= rules.most_steps), Stop.STALE),
        otherwise=Stop.NOT_YET,
    )
    flips = ~block.found & ~rebuilding
    # A variable that is already past its bound is put on it, since a step back would cost.
    advances = block.found & (rebuilding | (block.gap > 0))
    distance = jnp.where(advances, (block.bound - leaving.value) / pivot, 0)
    distance = jnp.where(flips, far_end - entering.value, distance)
    across = jnp.where(
        lax.iota(np.int32, len(held.name)) == edge.column, -1, entry(rates, block.row)
    )
    move = Move(
        edge.column,
        jnp.where(block.found, block.row, NOWHERE),
        choose(
            block.found,
            leaving._replace(value=block.bound),
            entering._replace(value=jnp.where(flips, far_end, entering.value)),
        ),
        entering._replace(value=entering.value + distance),
        distance,
        edge.effects,
        jnp.where(block.found, across / pivot, 0),
    )
    counts = (stop == Stop.NOT_YET) & ~rebuilding
    stalled = jnp.where(counts & (flips | (block.gap > tolerance)), 0, progress.stalled + counts)
    reach = jnp.maximum(progress.reach, abs(distance))
    return move, Progress(reach, progress.steps + counts, stalled, stop)


def _steepest_edge(tableau: Tableau, now: _Situation, rules: Rules) -> _Edge:
    """Choose the column along which the cost falls fastest per unit of distance."""
    rates, held, basic = tableau
    weights = jnp.where(now.feasible, basic.cost, now.above.astype(rates.dtype) - now.below)
    prices = times(weights, rates) + jnp.where(now.feasible, held.cost, 0)
    lengths = jnp.sqrt(1 + times(jnp.ones_like(weights), rates * rates))
    least = jnp.where(
        now.feasible,
        jnp.maximum(rules.dual_tolerance, rules.rounding * largest(abs(basic.cost)) * lengths),
        10 * tolerances(rates.dtype).zero * lengths,
    )
    movable = jnp.where(prices < 0, held.value < held.upper, held.value > held.lower)
    merits = jnp.where(now.bland, _lowest_first(held), abs(prices) / lengths)
    merits = jnp.where(movable & (abs(prices) > least), merits, 0)
    merit, column = best(jnp.where(now.rebuilding, held.misplaced / lengths, merits))
    return _Edge(
        merit > 0,
        column,
        entry(prices, column) < 0,
        entry(lengths, column),
        entry(rates, column, 1),
    )


def _ratio_test(tableau: Tableau, now: _Situation, edge: _Edge, own_room: Array) -> _Block:
    """Harris's test: of the rows that block within the tolerance, choose the largest pivot."""
    basic = tableau.basic
    sizes, up = abs(edge.effects), (edge.effects > 0) == edge.rising
    usable = sizes > tolerances(sizes.dtype).zero * edge.length
    healing, worsening = jnp.where(up, now.below, now.above), jnp.where(up, now.above, now.below)
    room = jnp.where(up, basic.upper - basic.value, basic.value - basic.lower)
    blocks = usable & ~worsening
    limit = -largest(jnp.where(blocks, -(room + now.tolerance) / sizes, -np.inf))
    # A violated row may leave at the bound that it regains, or be carried past that bound.
    bounds = jnp.where(now.rebuilding | (up != healing), basic.upper, basic.lower)
    gaps = jnp.where(up, bounds - basic.value, basic.value - bounds)
    reached = blocks & (gaps / sizes <= jnp.minimum(limit, own_room)) & (gaps < np.inf)
    merits = jnp.where(reached, jnp.where(now.bland, _lowest_first(basic), sizes), 0)
    merit, row = best(jnp.where(now.rebuilding, (basic.misplaced & usable) * sizes, merits))
    return _Block(merit > 0, row, entry(bounds, row), entry(gaps, row))


def _lowest_first(variables: Variables) -> Array:
    return (2**23 - variables.name).astype(variables.value.dtype)


def first_of(*cases: tuple[Array, int], otherwise: int) -> Array:
    """Return the code of the first case whose condition holds."""
    code = jnp.int32(otherwise)
    for condition, case in reversed(cases):
        code = jnp.where(condition, np.int32(case), code)
    return code
