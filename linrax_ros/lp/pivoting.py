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

from linrax_ros.kernels import choose
from linrax_ros.lp.reductions import best, entry, largest, times
from linrax_ros.lp.results import Status
from linrax_ros.lp.tableau import NOWHERE, Move, Tableau, Variables, apply, no_move
from linrax_ros.lp.tolerances import Tolerances
from linrax_ros.lp.varying import varying_alike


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
    most_steps: Array
    patience: int  # stalled iterations before Bland's rule takes over


class Progress(NamedTuple):
    """Rounding errors grow with the first two fields, and so must the tolerances."""

    reach: Array  # the largest value or move so far
    dearest: Array  # the largest cost that has entered the basis
    steps: Array  # iterations since the tableau was rebuilt
    stalled: Array  # iterations since the point last moved
    stop: Array


class _Mode(NamedTuple):
    rebuilding: Array
    bland: Array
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
    bound: Array
    step: Array


def walk(tableau: Tableau, rules: Rules, stalled: Array) -> tuple[Tableau, Progress]:
    """Put the misplaced variables in place, then pivot until there is a reason to stop."""

    # Each move is made by the next turn of the loop. XLA then updates the tableau in place.
    def turn(state: tuple[Tableau, Move, Progress]) -> tuple[Tableau, Move, Progress]:
        tableau, move, progress = state
        tableau = apply(tableau, move)
        return varying_alike((tableau, *_next_move(tableau, progress, rules)))

    reach = largest(abs(tableau.held.value))
    start = Progress(reach, jnp.zeros_like(reach), jnp.int32(0), stalled, jnp.int32(Stop.NOT_YET))
    first = varying_alike((tableau, no_move(tableau), start))
    tableau, _, progress = lax.while_loop(lambda state: state[2].stop == Stop.NOT_YET, turn, first)
    return tableau, progress


def first_of(*cases: tuple[Array, int], otherwise: int) -> Array:
    """Return the code of the first case whose condition holds."""
    code = jnp.int32(otherwise)
    for condition, case in reversed(cases):
        code = lax.select(condition, np.int32(case), code)
    return code


def _next_move(tableau: Tableau, progress: Progress, rules: Rules) -> tuple[Move, Progress]:
    rates, held, basic = tableau
    small, rebuilding = rules.small, held.misplaced.any()
    tolerance = small.allowance(rules.typical_bound, progress.reach)
    least_pivot = jnp.where(rules.lenient, small.zero, small.pivot)
    bland = progress.stalled >= rules.patience
    mode = _Mode(rebuilding, bland, tolerance, small.zero, least_pivot)

    least_price, noise = small.data * rules.typical_cost, small.rounding * progress.dearest
    edge = _steepest_edge(tableau, mode, least_price, noise)
    entering = held.at(edge.column)._replace(misplaced=jnp.bool_(False))
    far_end = jnp.where(edge.rising, entering.upper, entering.lower)
    own_room = abs(far_end - entering.value)
    block = _ratio_test(basic, mode, edge, own_room)
    leaving = basic.at(block.row)._replace(misplaced=entering.misplaced)
    pivot = entry(edge.effects, block.row)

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
    staying = entering._replace(value=jnp.where(flips, far_end, entering.value))
    across = jnp.where(jnp.arange(len(held.name)) == edge.column, -1, entry(rates, block.row))
    move = Move(
        edge.column,
        jnp.where(block.found, block.row, NOWHERE),
        choose(block.found, leaving._replace(value=block.bound), staying),
        entering._replace(value=entering.value + distance),
        distance,
        edge.effects,
        across * jnp.where(block.found, 1 / pivot, 0),
    )
    counts = (stop == Stop.NOT_YET) & ~rebuilding
    moved = counts & (flips | (block.step * abs(pivot) > tolerance))
    return move, Progress(
        jnp.maximum(progress.reach, abs(distance)),
        jnp.maximum(progress.dearest, jnp.where(block.found, abs(entering.cost), 0)),
        progress.steps + counts,
        jnp.where(moved, 0, progress.stalled + counts),
        stop,
    )


def _steepest_edge(tableau: Tableau, mode: _Mode, least_price: Array, noise: Array) -> _Edge:
    """Choose the column along which the cost falls fastest per unit of distance."""
    rates, held, basic = tableau
    above = basic.value > basic.upper + mode.tolerance
    below = basic.value < basic.lower - mode.tolerance
    feasible = ~(above | below).any()
    weights = jnp.where(feasible, basic.cost, (above.astype(np.int32) - below).astype(rates.dtype))
    prices = times(weights, rates) + feasible * held.cost
    lengths = jnp.sqrt(1 + times(jnp.ones_like(weights), rates * rates))

    least_slope = jnp.where(feasible, noise, 10 * mode.zero)
    least, slopes = feasible * least_price, abs(prices) / lengths
    rises = (prices < -least) & (held.value < held.upper)
    falls = (prices > least) & (held.value > held.lower)
    eligible = jnp.where(mode.rebuilding, held.misplaced, (rises | falls) & (slopes > least_slope))
    merits = jnp.where(mode.rebuilding, 1 / lengths, _ranked(held, mode, slopes))
    merit, column = best(jnp.where(eligible, merits, 0))
    rising, length = entry(prices, column) < 0, entry(lengths, column)
    return _Edge(merit > 0, feasible, column, rising, length, entry(rates, column, axis=1))


def _ratio_test(basic: Variables, mode: _Mode, edge: _Edge, own_room: Array) -> _Block:
    """Harris's test: of the rows that block within the tolerance, choose the largest pivot.

    Along the edge, each row is within its bounds from one step length to another. A violated row
    may leave the basis where it comes within them. One that never does is ignored.
    """
    sizes = abs(edge.effects)
    usable = sizes > mode.zero * edge.length
    pace = jnp.where(edge.rising, 1, -1) / edge.effects
    to_lower, to_upper = (basic.lower - basic.value) * pace, (basic.upper - basic.value) * pace
    within_from = jnp.where(to_lower < to_upper, to_lower, to_upper)
    within_until = jnp.where(to_lower > to_upper, to_lower, to_upper)
    slack = mode.tolerance * abs(pace)
    blocks = usable & (within_until + slack >= 0)
    limits = jnp.where(blocks, within_until + slack, np.inf)
    limit, heals = entry(limits, best(-limits)[1]), within_from > slack
    steps = jnp.where(heals, within_from, within_until)
    # The entering variable's own bound needs no pivot, so it wins any tie.
    reached = blocks & (steps <= jnp.minimum(limit, own_room)) & (heals | (limit < own_room))
    wanted = basic.misplaced & (sizes > mode.least_rebuilding_pivot * edge.length)
    eligible = jnp.where(mode.rebuilding, wanted, reached)
    merit, row = best(jnp.where(eligible, _ranked(basic, mode, sizes), 0))
    step, leaving = entry(steps, row), basic.at(row)
    at_upper = mode.rebuilding | (step == entry(to_upper, row))
    return _Block(merit > 0, row, jnp.where(at_upper, leaving.upper, leaving.lower), step)


def _ranked(variables: Variables, mode: _Mode, merits: Array) -> Array:
    """Return the merits, or under Bland's rule positive ranks that favour the lowest name."""
    ranks = (2**24 - variables.name).astype(merits.dtype)
    return jnp.where(mode.bland & ~mode.rebuilding, ranks, merits)
