"""The solve: rounds of rebuilding the tableau, pivoting on it, and checking where that ended."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.lp.check import check
from linrax_ros.lp.pivoting import Rules, Slots, Stop, Walk, advance
from linrax_ros.lp.problem import Problem
from linrax_ros.lp.reductions import count, largest, pick, times, total
from linrax_ros.lp.results import Status
from linrax_ros.lp.scaling import Scaled, scale
from linrax_ros.lp.tolerances import tolerances

_UNDECIDED = -1
# Claims that may fail their check before the tolerances widen, and before the solver gives up.
_STRICT_DOUBTS, _MOST_DOUBTS = 2, 6


class Start(NamedTuple):
    """A basis to start from: flags (n + m,) and (n,). It may be singular or of the wrong size."""

    basic: Array
    at_upper: Array


class Vertex(NamedTuple):
    """Where a solve stands.

    Attributes:
        values: (n + m,) By variable.
        reduced_costs: (n + m,) By variable; the last m are the duals.
        tableau: (m, n)
        variables: (n + m,) By slot: the nonbasic variables, then the basic ones.
        slots: (n + m,) By variable: the inverse of `variables`.
    """

    values: Array
    reduced_costs: Array
    tableau: Array
    variables: Array
    slots: Array


class Report(NamedTuple):
    status: Array
    feasible: Array
    iterations: Array


class _Round(NamedTuple):
    vertex: Vertex
    report: Report
    stalled: Array
    doubts: Array


def solve(problem: Problem, start: Start, limit: Array, bland: bool) -> tuple[Vertex, Report]:
    """Solve a problem that has at least one row, in at most `limit` iterations."""
    m, n = problem.matrix.shape
    scaled = scale(problem)
    cost, matrix, lower, upper = scaled.problem
    broken = count(~jnp.isfinite(total(abs(matrix)))) + count(~jnp.isfinite(cost))
    broken += count(jnp.isnan(lower) | jnp.isnan(upper))
    crossed = count(_crossed(problem))
    status = jnp.where(crossed > 0, np.int32(Status.INFEASIBLE), _UNDECIDED)
    status = jnp.where(broken > 0, np.int32(Status.NUMERICAL_TROUBLE), status)

    # Starting at zero, not at a distant bound, keeps that bound's size out of the rounding errors.
    wanted = jnp.where(start.at_upper & (upper[:n] < np.inf), upper[:n], 0)
    values = jnp.clip(jnp.pad(wanted, (0, m)), lower, upper)
    index, zero = lax.iota(np.int32, n + m), np.int32(0)
    vertex = Vertex(values, jnp.zeros_like(values), matrix, index, start.basic * np.int32(n))
    first = _Round(vertex, Report(status, np.False_, zero), zero, zero)
    vertex, report, _, _ = lax.while_loop(
        lambda state: state.report.status == _UNDECIDED,
        lambda state: _play(scaled, state, limit, patience=0 if bland else 20 + m + n),
        first,
    )
    units = pick(scaled.units, vertex.variables)
    usable = status == _UNDECIDED
    return Vertex(
        jnp.where(usable, vertex.values * scaled.units, 0),
        jnp.where(usable, vertex.reduced_costs / scaled.units, 0),
        jnp.where(usable, vertex.tableau * units[n:, None] * (1 / units[:n]), 0),
        vertex.variables,
        jnp.where(usable, vertex.slots, index),
    ), report


def _crossed(problem: Problem) -> Array:
    lower, upper = problem.lower, problem.upper
    rounding = 4 * jnp.finfo(lower.dtype).eps * jnp.minimum(abs(lower), abs(upper))
    return (lower - upper > rounding) | (lower == np.inf) | (upper == -np.inf)


def _play(scaled: Scaled, state: _Round, limit: Array, patience: int) -> _Round:
    m, n = scaled.problem.matrix.shape
    small, iterations = tolerances(scaled.units.dtype), state.report.iterations
    lenient = (state.doubts >= _STRICT_DOUBTS) | (iterations > 100 + 5 * (m + n))
    leniency = jnp.where(lenient, small.leniency, jnp.ones((), scaled.units.dtype))
    rules = Rules(
        primal_tolerance=leniency * small.data * scaled.typical_bound,
        dual_tolerance=leniency * small.data * scaled.typical_cost,
        rounding=leniency * small.rounding,
        most_steps=jnp.minimum(limit - iterations, 100 + 4 * min(m, n)),
        patience=patience,
    )
    walk = lax.while_loop(
        lambda walk: walk.stop == Stop.NOT_YET,
        lambda walk: advance(walk, rules),
        _fresh_walk(scaled.problem, state),
    )

    _, _, lower, upper = scaled.problem
    slots = _inverse(walk.slots.variable)
    values = jnp.clip(pick(walk.slots.value, slots), lower, upper)
    prices = walk.slots.cost[:n] + times(walk.slots.cost[n:], walk.tableau)
    duals = pick(jnp.pad(prices, (0, m)), slots[n:])
    duals = jnp.where(
        jnp.where(duals > 0, values[n:] == lower[n:], values[n:] == upper[n:]), duals, 0
    )
    findings = check(scaled, values, duals, leniency)

    iterations += walk.steps
    doubts = state.doubts + ((walk.stop != Stop.STALE) | (walk.steps == 0))
    # That there is no optimum is believed only of a rebuilt tableau and the wider tolerances.
    confirmed = ((walk.stop == Stop.INFEASIBLE) & lenient) | (
        (walk.stop == Stop.UNBOUNDED) & findings.feasible & lenient
    )
    status = jnp.where(doubts >= _MOST_DOUBTS, np.int32(Status.NUMERICAL_TROUBLE), _UNDECIDED)
    spent = (walk.stop == Stop.STALE) & (iterations >= limit)
    status = jnp.where(spent, np.int32(Status.ITERATION_LIMIT), status)
    status = jnp.where(
        confirmed | (findings.optimal & (walk.stop == Stop.OPTIMAL)), walk.stop, status
    )
    return _Round(
        Vertex(values, findings.reduced_costs, walk.tableau, walk.slots.variable, slots),
        Report(status, findings.feasible & (status != Status.INFEASIBLE), iterations),
        walk.stalled,
        doubts,
    )


def _fresh_walk(problem: Problem, state: _Round) -> Walk:
    """Return the original tableau, marked with the exchanges that lead to the last basis.

    Those exchanges start from the last point, so they also refine it.
    """
    cost, matrix, lower, upper = problem
    m, n = matrix.shape
    x, basic = state.vertex.values[:n], state.vertex.slots >= n
    values = jnp.concatenate([x, times(matrix, x)])
    slots = Slots(lax.iota(np.int32, n + m), values, lower, upper, jnp.pad(cost, (0, m)))
    misplaced = jnp.concatenate([basic[:n], ~basic[n:] & (upper[n:] < np.inf)])
    reach = largest(abs(x))
    return Walk(matrix, slots, misplaced, reach, np.int32(0), state.stalled, np.int32(Stop.NOT_YET))


def _inverse(permutation: Array) -> Array:
    index = lax.iota(np.int32, len(permutation))
    return lax.fori_loop(
        0,
        len(permutation),
        lambda slot, slots: jnp.where(index == permutation[slot], index[slot], slots),
        index,
    )
