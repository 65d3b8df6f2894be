"""The solve: rounds of rebuilding the tableau, pivoting on it, and checking where that ended."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.lp.check import beyond_rounding, check
from linrax_ros.lp.pivoting import Rules, Stop, first_of, walk
from linrax_ros.lp.problem import Problem
from linrax_ros.lp.reductions import entry, pick, times, total
from linrax_ros.lp.results import Outcome, Status
from linrax_ros.lp.scaling import Scaled, scale
from linrax_ros.lp.start import Start
from linrax_ros.lp.tableau import Tableau, Variables
from linrax_ros.lp.tolerances import tolerances
from linrax_ros.lp.varying import varying_alike

_UNDECIDED = -1
# Claims that may go unconfirmed before the tolerances widen, and before the solver gives up.
_STRICT_DOUBTS, _MOST_DOUBTS = 2, 6


class Vertex(NamedTuple):
    """Where a solve stands. Variables are named as in `Solution`.

    Attributes:
        values: (n + m,) By name.
        marginals: (n + m,) By name.
        rates: (m, n) The change of each basic variable per unit of each nonbasic one.
        names: (n + m,) The nonbasic variables, then the basic ones.
        iterations: The count so far.
    """

    values: Array
    marginals: Array
    rates: Array
    names: Array
    iterations: Array


class _Round(NamedTuple):
    vertex: Vertex
    status: Array
    basic: Array
    stalled: Array
    doubts: Array


def ample_iterations(m: int, n: int, bland: bool) -> int:
    """Return many times the iterations that a problem of this size needs."""
    return 1000 + (500 if bland else 20) * (m + n)


def solve(problem: Problem, start: Start, limit: Array, bland: bool) -> tuple[Vertex, Outcome]:
    """Solve a problem that has at least one row, in at most `limit` iterations."""
    m, n = problem.matrix.shape
    scaled = scale(problem)
    cost, matrix, lower, upper = scaled.problem
    finite = jnp.isfinite(jnp.concatenate([cost, total(matrix)]))
    status = first_of(
        ((~finite | jnp.isnan(lower) | jnp.isnan(upper)).any(), Status.NUMERICAL_TROUBLE),
        (((lower > upper) | (lower == np.inf) | (upper == -np.inf)).any(), Status.INFEASIBLE),
        otherwise=_UNDECIDED,
    )
    values, zero = jnp.pad(start.x, (0, m)) / scaled.units, jnp.int32(0)
    vertex = Vertex(values, jnp.zeros_like(values), matrix, lax.iota(np.int32, n + m), zero)
    vertex, status, *_ = lax.while_loop(
        lambda state: state.status == _UNDECIDED,
        lambda state: _play(scaled, state, limit, bland),
        varying_alike(_Round(vertex, status, start.basic, zero, zero)),
    )

    units = pick(scaled.units, vertex.names)
    unscaled = (
        vertex.values * scaled.units,
        vertex.marginals / scaled.units,
        vertex.rates * units[n:, None] * (1 / units[:n]),
    )
    # One NaN would spread through every sum over a batch; the status already tells of it.
    values, marginals, rates = (jnp.where(jnp.isfinite(a), a, 0) for a in unscaled)
    return vertex._replace(values=values, marginals=marginals, rates=rates), Outcome(status)


def _play(scaled: Scaled, state: _Round, limit: Array, bland: bool) -> _Round:
    _, matrix, lower, upper = scaled.problem
    m, n = matrix.shape
    x, iterations = state.vertex.values[:n], state.vertex.iterations
    lenient = (state.doubts >= _STRICT_DOUBTS) | (iterations > ample_iterations(m, n, bland) // 4)
    small = tolerances(matrix.dtype, lenient)
    most_steps = jnp.minimum(limit - iterations, 100 + 4 * min(m, n))
    patience = 0 if bland else 20 + m + n
    rules = Rules(small, lenient, scaled.typical_bound, scaled.typical_cost, most_steps, patience)
    fresh = _original_tableau(scaled.problem, x, state.basic)
    last, progress = walk(fresh, rules, state.stalled)
    rates, held, basic = last

    names = jnp.concatenate([held.name, basic.name])
    places = _inverse(names)
    values = jnp.clip(pick(jnp.concatenate([held.value, basic.value]), places), lower, upper)
    duals = pick(jnp.pad(held.cost + times(basic.cost, rates), (0, m)), places[n:])
    findings = check(scaled, values, duals, small)

    stop, iterations = progress.stop, iterations + progress.steps
    doubts = state.doubts + ((stop != Stop.STALE) | (progress.steps == 0))
    accepted = findings.optimal & (findings.sharp | (state.doubts > 0))
    # That there is no optimum is believed only after a rebuild, and with the wider tolerances.
    status = first_of(
        ((stop == Stop.OPTIMAL) & accepted, Status.OPTIMAL),
        (
            (stop == Stop.INFEASIBLE) & lenient & beyond_rounding(last, progress.reach),
            Status.INFEASIBLE,
        ),
        ((stop == Stop.UNBOUNDED) & lenient & findings.feasible, Status.UNBOUNDED),
        ((stop == Stop.STALE) & (iterations >= limit), Status.ITERATION_LIMIT),
        (doubts >= _MOST_DOUBTS, Status.NUMERICAL_TROUBLE),
        otherwise=_UNDECIDED,
    )
    return _Round(
        Vertex(values, findings.marginals, rates, names, iterations),
        status,
        places >= n,
        progress.stalled,
        doubts,
    )


def _original_tableau(problem: Problem, x: Array, basic: Array) -> Tableau:
    """Return the problem's own data, marked with the exchanges that lead to the basis given.

    Those exchanges start from `x`, so they also refine it.
    """
    cost, matrix, lower, upper = problem
    m, n = matrix.shape
    names, rows = lax.iota(np.int32, n + m), times(matrix, x)
    leaving = ~basic[n:] & (upper[n:] < np.inf)
    return Tableau(
        matrix,
        Variables(names[:n], x, lower[:n], upper[:n], cost, basic[:n]),
        Variables(names[n:], rows, lower[n:], upper[n:], jnp.zeros_like(rows), leaving),
    )


def _inverse(permutation: Array) -> Array:
    """Invert by a loop, since a kernel can hold neither a sort nor a scatter."""

    def put(place: Array, places: Array) -> Array:
        return lax.dynamic_update_index_in_dim(
            places, jnp.int32(place), entry(permutation, place), 0
        )

    return lax.fori_loop(0, len(permutation), put, permutation)
