"""The solve: rounds of rebuilding the tableau, pivoting on it, and checking where that ended."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.lp.check import Claim, check
from linrax_ros.lp.pivoting import Progress, Rules, Stop, first_of, violations, walk
from linrax_ros.lp.problem import Problem
from linrax_ros.lp.reductions import any_of, entry, largest, pick, times
from linrax_ros.lp.results import Outcome, Status
from linrax_ros.lp.scaling import Scaled, scale
from linrax_ros.lp.start import Start
from linrax_ros.lp.tableau import Facts, Move, Tableau, Variables
from linrax_ros.lp.tolerances import Stage, Tolerances, tolerances
from linrax_ros.lp.varying import varying_alike

_UNDECIDED = -1
# Claims that may go unconfirmed before each later stage, and before the solver gives up.
_STRICT_DOUBTS, _LENIENT_DOUBTS, _MOST_DOUBTS = 2, 4, 7


class Vertex(NamedTuple):
    """Where a solve stands. Variables are named as in `Solution`.

    Attributes:
        values: (n + m,) By name.
        marginals: (n + m,) By name. Without an optimum, they hold the ray that proves as much.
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
    doubts: Array  # claims that have gone unconfirmed
    reconsiders: Array  # the last round ended in one
    has_point: Array  # the vertex passed the check of feasibility
    reprices: Array  # it was claimed optimal, and only its marginals failed


def ample_iterations(m: int, n: int, bland: bool) -> int:
    """Return many times the iterations that a problem of this size needs."""
    return 1000 + (500 if bland else 20) * (m + n)


def solve(problem: Problem, start: Start, limit: Array, bland: bool) -> tuple[Vertex, Outcome]:
    """Solve a problem that has at least one row, in at most `limit` iterations."""
    scaled, n = scale(problem), len(problem.cost)
    lower, upper = scaled.problem[2:]
    status = first_of(
        (any_of(~scaled.finite | jnp.isnan(lower) | jnp.isnan(upper)), Status.NUMERICAL_TROUBLE),
        (any_of((lower > upper) | (lower == np.inf) | (upper == -np.inf)), Status.INFEASIBLE),
        otherwise=_UNDECIDED,
    )
    vertex, status, *_ = lax.while_loop(
        lambda state: state.status == _UNDECIDED,
        lambda state: _play(scaled, state, limit, bland),
        varying_alike(_first_round(scaled, start, status)),
    )

    units = pick(scaled.units, vertex.names)
    unscaled = (
        vertex.values * scaled.units,
        vertex.marginals * jnp.where(status == Status.UNBOUNDED, scaled.units, 1 / scaled.units),
        vertex.rates * units[n:, None] * (1 / units[:n]),
    )
    # One NaN would spread through every sum over a batch; the status already tells of it.
    values, marginals, rates = (jnp.where(jnp.isfinite(a), a, 0) for a in unscaled)
    return vertex._replace(values=values, marginals=marginals, rates=rates), Outcome(status)


def solve_unchecked(problem: Problem, start: Start, limit: int) -> tuple[Array, Array]:
    """Return the x at which one walk ends, and whether that claims to be an optimum.

    This compiles in half the time, and suits a caller that tests the point by other means.
    """
    scaled, n = scale(problem), len(problem.cost)
    state = _first_round(scaled, start, jnp.int32(_UNDECIDED))
    small = tolerances(scaled.units.dtype, jnp.int32(Stage.STRICT))
    rules = _rules(scaled, state, small, jnp.bool_(False), jnp.int32(limit), bland=False)
    last, _, progress = walk(_original_tableau(scaled, state, small), rules, state.stalled)
    names, values = (
        jnp.concatenate([last.held.facts.name, last.basic.facts.name]),
        jnp.concatenate([last.held.value, last.basic.value]),
    )
    x = jnp.where(names[:, None] == np.arange(n), values[:, None], 0).sum(axis=0) * scaled.units[:n]
    solved = (progress.stop == Stop.OPTIMAL) & ~any_of(~scaled.finite)
    return jnp.clip(jnp.nan_to_num(x), problem.lower[:n], problem.upper[:n]), solved


def _first_round(scaled: Scaled, start: Start, status: Array) -> _Round:
    cost, matrix, lower, upper = scaled.problem
    (m, n), zero, no = matrix.shape, jnp.int32(0), jnp.bool_(False)
    values = jnp.pad(start.x, (0, m)) / scaled.units
    # A row whose limit is the wrong infinity is a contradiction by itself.
    ray = jnp.pad((lower[n:] == np.inf).astype(cost.dtype) - (upper[n:] == -np.inf), (n, 0))
    vertex = Vertex(values, ray, matrix, lax.iota(np.int32, n + m), zero)
    return _Round(vertex, status, start.basic, zero, zero, no, no, no)


def _rules(
    scaled: Scaled, state: _Round, small: Tolerances, lenient: Array, limit: Array, bland: bool
) -> Rules:
    m, n = scaled.problem.matrix.shape
    return Rules(
        small,
        lenient,
        scaled.typical_bound,
        scaled.typical_cost,
        reach=largest(abs(state.vertex.values[:n]) * scaled.used),
        most_steps=jnp.minimum(limit - state.vertex.iterations, 100 + 4 * min(m, n)),
        patience=0 if bland else 20 + m + n,
    )


def _play(scaled: Scaled, state: _Round, limit: Array, bland: bool) -> _Round:
    m, n = scaled.problem.matrix.shape
    iterations, doubted = state.vertex.iterations, state.doubts > 0
    literal = state.doubts >= _LENIENT_DOUBTS
    lenient = (state.doubts >= _STRICT_DOUBTS) | (iterations > ample_iterations(m, n, bland) // 4)
    stage = first_of((literal, Stage.LITERAL), (lenient, Stage.LENIENT), otherwise=Stage.STRICT)
    small = tolerances(scaled.units.dtype, stage)
    rules = _rules(scaled, state, small, lenient, limit, bland)
    last, move, progress = walk(_original_tableau(scaled, state, small), rules, state.stalled)
    names = jnp.concatenate([last.held.facts.name, last.basic.facts.name]).astype(np.int32)
    places = _inverse(names)
    # An unbounded cost takes two rounds to prove: one for a point, and one for a ray from it.
    is_ray = (progress.stop == Stop.UNBOUNDED) & lenient & state.has_point
    claim = _claim(scaled, small, last, move, progress, places, is_ray)
    findings = check(scaled, claim, small)

    stop, iterations = progress.stop, iterations + progress.steps
    doubts = state.doubts + ((stop != Stop.STALE) | (progress.steps == 0))
    # A frail optimum may rest on a pivot that is only an error in the data, which a rebuild drops.
    rebuilt = ~literal & (lenient | (doubted & (progress.steps == 0)))
    accepted = findings.optimal & (findings.sharp | doubted) & (findings.sturdy | rebuilt)
    # A point that is all but feasible may lack only a pivot that the lenient stage passed over.
    contradicted = findings.infeasible & (literal | ~findings.feasible)
    # That there is no optimum is believed only after a rebuild, and with the wider tolerances.
    status = first_of(
        ((stop == Stop.OPTIMAL) & accepted, Status.OPTIMAL),
        (lenient & contradicted, Status.INFEASIBLE),
        (findings.endless, Status.UNBOUNDED),
        ((stop == Stop.STALE) & (iterations >= limit), Status.ITERATION_LIMIT),
        (doubts >= _MOST_DOUBTS, Status.NUMERICAL_TROUBLE),
        otherwise=_UNDECIDED,
    )
    values = jnp.where(is_ray, state.vertex.values, claim.values)
    marginals = jnp.where(is_ray, claim.values, findings.marginals)
    return _Round(
        Vertex(values, marginals, last.rates, names, iterations),
        status,
        places >= n,
        progress.stalled,
        doubts,
        reconsiders=doubts > state.doubts,
        has_point=findings.feasible & ~is_ray,
        reprices=(stop == Stop.OPTIMAL) & findings.feasible & ~findings.optimal,
    )


def _original_tableau(scaled: Scaled, state: _Round, small: Tolerances) -> Tableau:
    """Return the problem's own data, marked with the exchanges that lead to the round's basis.

    Those exchanges start from its point, so they also refine that.
    """
    cost, matrix, lower, upper = scaled.problem
    m, n = matrix.shape
    values, of_row = state.vertex.values, np.arange(n + m) >= n
    # An equality may also be written as two inequalities, which are then always tight.
    tight = upper - values <= small.data * scaled.typical_bound
    equal = (lower == upper) | (of_row & tight & (state.doubts == _STRICT_DOUBTS))
    # Choosing afresh among the equalities leaves basic those that the others imply best.
    leaving = (~state.basic | (equal & state.reconsiders)) & (upper < np.inf)
    misplaced = jnp.where(of_row, leaving, state.basic).astype(cost.dtype)
    names, weights = lax.iota(cost.dtype, n + m), jnp.where(equal, small.equality, 1)
    # The marginals state the same objective in smaller numbers, so pricing by them refines them.
    costs = jnp.where(state.reprices, state.vertex.marginals, jnp.pad(cost, (0, m)))
    table = jnp.stack(Facts(names, lower, upper, costs, weights, misplaced))
    x = values[:n]
    return Tableau(matrix, Variables(x, table[:, :n]), Variables(times(matrix, x), table[:, n:]))


def _claim(
    scaled: Scaled,
    small: Tolerances,
    last: Tableau,
    move: Move,
    progress: Progress,
    places: Array,
    is_ray: Array,
) -> Claim:
    """Read the end of a walk off its tableau, in which `places` finds each variable."""
    rates, held, basic = last
    n = len(held.value)
    feasible = progress.stop != Stop.INFEASIBLE
    sides = ~feasible * violations(basic, small.allowance(scaled.typical_bound, progress.reach))
    prices = feasible * held.facts.cost + times(jnp.where(feasible, basic.facts.cost, sides), rates)
    entering = (lax.iota(np.int32, n) == move.column).astype(rates.dtype)
    edge = jnp.sign(move.distance) * jnp.concatenate([entering, move.down])
    values = pick(jnp.where(is_ray, edge, jnp.concatenate([held.value, basic.value])), places)
    lower, upper = (jnp.where(is_ray & jnp.isfinite(end), 0, end) for end in scaled.problem[2:])
    duals = pick(jnp.concatenate([prices, -sides]), places[n:])
    return Claim(feasible, is_ray, lax.clamp(lower, values, upper), duals)


def _inverse(permutation: Array) -> Array:
    """Invert by a loop, since a kernel can hold neither a sort nor a scatter."""

    def put(place: Array, places: Array) -> Array:
        name = entry(permutation, place)
        return lax.dynamic_update_index_in_dim(places, jnp.full_like(name, place), name, 0)

    return lax.fori_loop(0, len(permutation), put, permutation)
