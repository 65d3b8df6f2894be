"""The choice of each step of the bounded-variable primal simplex method.

While a basic variable is out of bounds, the cost is the sum of the violations (phase one), and
after that the real one (phase two).

The same step rebuilds a basis from the original matrix, as Gauss-Jordan elimination with partial
pivoting. That serves both refactorisation and warm starts, and needs no LAPACK.
"""

from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.kernels import choose
from linrax_ros.lp.reductions import any_of, column_squares, entry, favourite, least, times, total
from linrax_ros.lp.results import Status
from linrax_ros.lp.tableau import NOWHERE, Move, Tableau, Variables, apply, no_move, widened
from linrax_ros.lp.tolerances import Tolerances
from linrax_ros.lp.varying import varying_alike

# A variable between its bounds has to enter sooner or later, and sooner takes fewer pivots.
_HEAD_START = 1e6


class Stop(IntEnum):
    """Why pivoting ended. The first three are claims, which are still to be checked."""

    OPTIMAL = Status.OPTIMAL
    INFEASIBLE = Status.INFEASIBLE
    UNBOUNDED = Status.UNBOUNDED
    STALE = -1
    NOT_YET = -2


class Rules(NamedTuple):
    """What stays fixed from one refactorisation to the next."""

    small: Tolerances
    lenient: Array
    typical_bound: Array
    typical_cost: Array
    reach: Array  # the largest value at the start
    most_steps: Array
    patience: int  # stalled iterations before Bland's rule takes over


class Progress(NamedTuple):
    """Rounding errors grow with the first two fields, and so must the tolerances."""

    reach: Array  # the largest value or move so far
    dearest: Array  # the largest cost that has entered the basis
    steps: Array  # iterations since the tableau was rebuilt
    stalled: Array  # iterations since the point last moved
    misplaced: Array  # how many held variables have yet to enter the basis being rebuilt
    stop: Array


class _Mode(NamedTuple):
    rebuilding: Array
    bland: Array
    variables: int
    tolerance: Array
    zero: Array
    least_rebuilding_pivot: Array


class _Edge(NamedTuple):
    found: Array
    feasible: Array
    column: Array
    rising: Array
    length: Array
    effects: Array


class _Block(NamedTuple):
    found: Array
    row: Array
    leaving: Variables
    bound: Array
    step: Array


def walk(tableau: Tableau, rules: Rules, stalled: Array) -> tuple[Tableau, Move, Progress]:
    """Put the misplaced variables in place, then pivot until there is a reason to stop.

    Also return the move that would have come next.
    """

    # Each move is made by the next turn of the loop. XLA then updates the tableau in place.
    def turn(state: tuple[Tableau, Move, Progress]) -> tuple[Tableau, Move, Progress]:
        tableau, move, progress = state
        tableau = apply(tableau, move)
        return varying_alike((tableau, *_next_move(tableau, progress, rules)))

    misplaced = total(tableau.held.facts.misplaced)
    going = np.int32(Stop.NOT_YET)
    start = Progress(
        rules.reach, jnp.zeros_like(rules.reach), jnp.int32(0), stalled, misplaced, jnp.int32(going)
    )
    roomy = tableau._replace(rates=widened(tableau.rates))
    first = varying_alike((roomy, no_move(roomy), start))
    last, move, progress = lax.while_loop(lambda state: state[2].stop == going, turn, first)
    return last._replace(rates=last.rates[:, : len(last.held.value)]), move, progress


def first_of(*cases: tuple[Array, int], otherwise: int) -> Array:
    """Return the code of the first case whose condition holds."""
    code = jnp.int32(otherwise)
    for condition, case in reversed(cases):
        code = lax.select(condition, np.int32(case), code)
    return code


def _next_move(tableau: Tableau, progress: Progress, rules: Rules) -> tuple[Move, Progress]:
    rates, held, basic = tableau
    small, rebuilding = rules.small, progress.misplaced > 0
    tolerance = small.allowance(rules.typical_bound, progress.reach)
    least_pivot = jnp.where(rules.lenient, small.zero, small.pivot)
    bland = progress.stalled >= rules.patience
    mode = _Mode(rebuilding, bland, sum(rates.shape), tolerance, small.zero, least_pivot)

    edge = _steepest_edge(tableau, mode, rules, small.rounding * progress.dearest)
    entering = held.settled_at(edge.column)
    far_end = jnp.where(edge.rising, entering.facts.upper, entering.facts.lower)
    own_room = abs(far_end - entering.value)
    block = _ratio_test(basic, mode, edge, own_room)
    leaving, pivot = block.leaving, entry(edge.effects, block.row)

    weak = block.found & (abs(pivot) < small.pivot * edge.length)
    last_resort = rules.lenient & (progress.steps == 0)
    stop = first_of(
        (rebuilding, Stop.NOT_YET),
        (~edge.found & edge.feasible, Stop.OPTIMAL),
        (~edge.found, Stop.INFEASIBLE),
        (~block.found & ~(own_room < np.inf), Stop.UNBOUNDED),
        ((weak & ~last_resort) | (progress.steps >= rules.most_steps), Stop.STALE),
        otherwise=Stop.NOT_YET,
    )
    flips = ~block.found & ~rebuilding
    # A variable that is already past its bound is put on it, since a step back would cost.
    advances = block.found & (rebuilding | (block.step > 0))
    distance = jnp.where(advances, (block.bound - leaving.value) / pivot, 0)
    distance = jnp.where(flips, far_end - entering.value, distance)
    staying = replace(entering, value=jnp.where(flips, far_end, entering.value))
    in_column = lax.iota(np.int32, rates.shape[1]) == edge.column
    across = jnp.where(in_column, -1, entry(rates, block.row))
    move = Move(
        edge.column,
        jnp.where(block.found, block.row, NOWHERE),
        choose(block.found, replace(leaving, value=block.bound), staying),
        replace(entering, value=entering.value + distance),
        distance,
        edge.effects,
        across * jnp.where(block.found, 1 / pivot, 0),
    )
    counts = (stop == Stop.NOT_YET) & ~rebuilding
    moved = counts & (flips | (block.step * abs(pivot) > tolerance))
    # A move that is not made, or that changes no row, rounds nothing.
    rounds = (stop == Stop.NOT_YET) & (edge.length > 1)
    return move, Progress(
        jnp.maximum(progress.reach, jnp.where(rounds, abs(distance), 0)),
        jnp.maximum(progress.dearest, jnp.where(block.found, abs(entering.facts.cost), 0)),
        progress.steps + counts,
        jnp.where(moved, 0, progress.stalled + counts),
        progress.misplaced - 1,
        stop,
    )


def violations(basic: Variables, tolerance: Array) -> Array:
    """Return the cost of phase one: each weight above the bounds, and its negative below them."""
    above, below = _outside(basic, tolerance)
    return jnp.where(above, basic.facts.weight, jnp.where(below, -basic.facts.weight, 0))


def _outside(basic: Variables, tolerance: Array) -> tuple[Array, Array]:
    return basic.value - basic.facts.upper > tolerance, basic.facts.lower - basic.value > tolerance


def _steepest_edge(tableau: Tableau, mode: _Mode, rules: Rules, noise: Array) -> _Edge:
    """Choose the column along which the cost falls fastest per unit of distance."""
    rates, held, basic = tableau
    feasible = ~any_of(jnp.logical_or(*_outside(basic, mode.tolerance)))
    weights = jnp.where(feasible, basic.facts.cost, violations(basic, mode.tolerance))
    prices = times(weights, rates)[: len(held.value)] + feasible * held.facts.cost
    squared_lengths = 1 + column_squares(rates[:, : len(held.value)])

    # Slopes are compared as squares, in a unit that keeps those within a float's range.
    per_unit = jnp.where(feasible, 1 / rules.typical_cost, 1)
    least_slope = jnp.where(feasible, noise * per_unit, 10 * mode.zero)
    least_price = feasible * (rules.small.data * rules.typical_cost)
    squared_prices = lax.square(jnp.where(mode.rebuilding, 1, prices * per_unit))
    may_rise, may_fall = held.value < held.facts.upper, held.value > held.facts.lower
    pays = ((prices < -least_price) & may_rise) | ((prices > least_price) & may_fall)
    pays &= squared_prices > least_slope**2 * squared_lengths
    eligible = jnp.where(mode.rebuilding, held.facts.misplaced > 0, pays)
    merits = jnp.where(may_rise & may_fall, _HEAD_START, 1) * squared_prices / squared_lengths
    found, column = favourite(jnp.where(eligible, _ranked(held, mode, merits), 0))
    rising, length = entry(prices, column) < 0, lax.sqrt(entry(squared_lengths, column))
    return _Edge(found, feasible, column, rising, length, entry(rates, column, axis=1))


def _ratio_test(basic: Variables, mode: _Mode, edge: _Edge, own_room: Array) -> _Block:
    """Harris's test: of the rows that block within the tolerance, choose the largest pivot.

    Along the edge, each row is within its bounds from one step length to another. A violated row
    may leave the basis where it comes within them. One that never does is ignored.
    """
    sizes, pace = abs(edge.effects), jnp.where(edge.rising, 1, -1) / edge.effects
    ahead, believed = pace > 0, sizes * basic.facts.weight
    within_until = (jnp.where(ahead, basic.facts.upper, basic.facts.lower) - basic.value) * pace
    slack = mode.tolerance * abs(pace)
    blocks = (believed > mode.zero * edge.length) & (within_until + slack >= 0)
    limit = least(jnp.where(blocks, within_until + slack, np.inf))
    above, below = _outside(basic, mode.tolerance)
    heals, towards_upper = above | below, above | (ahead & ~below)
    steps = (jnp.where(towards_upper, basic.facts.upper, basic.facts.lower) - basic.value) * pace
    # The entering variable's own bound needs no pivot, so it wins any tie.
    reached = blocks & (steps <= jnp.minimum(limit, own_room)) & (heals | (limit < own_room))
    wanted = (basic.facts.misplaced > 0) & (believed > mode.least_rebuilding_pivot * edge.length)
    eligible = jnp.where(mode.rebuilding, wanted, reached)
    found, row = favourite(jnp.where(eligible, _ranked(basic, mode, sizes), 0))

    # Taking these from the vectors above would make XLA store those, outside the vectorised loop.
    leaving, pace = basic.settled_at(row), entry(pace, row)
    above, below = _outside(leaving, mode.tolerance)
    at_upper = mode.rebuilding | above | ((pace > 0) & ~below)
    bound = jnp.where(at_upper, leaving.facts.upper, leaving.facts.lower)
    return _Block(found, row, leaving, bound, (bound - leaving.value) * pace)


def _ranked(variables: Variables, mode: _Mode, merits: Array) -> Array:
    """Return the merits, or under Bland's rule positive ranks that favour the lowest name."""
    return jnp.where(mode.bland & ~mode.rebuilding, mode.variables - variables.facts.name, merits)
