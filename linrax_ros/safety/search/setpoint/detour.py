"""The search for the least nudge that takes a route clear: swerves, refined by Gauss-Newton."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.kernels import blank, choose, one_kernel, product, solve_unpivoted
from linrax_ros.safety.problem import Problem
from linrax_ros.safety.search.distances import point_gaps
from linrax_ros.safety.search.guidance import HOLD_HYSTERESIS
from linrax_ros.safety.search.sampling import swerve_scale
from linrax_ros.safety.search.setpoint import route as routes
from linrax_ros.safety.search.setpoint.line import Line
from linrax_ros.safety.search.setpoint.route import (
    KNOT_PLACES,
    KNOTS,
    STATIONS,
    Candidate,
    Corridor,
)
from linrax_ros.safety.settings import Settings

_NOMINAL, _WARM, _SWERVE, _DONE = range(4)
# Gauss-Newton steps from each start: in real time, and with time to spare.
_STEPS = np.array([[0, 2, 4], [0, 6, 8]])
_TRUST_RADIUS = 0.2  # radians a step
_DAMPING = 0.02  # Levenberg-Marquardt's, for the knots that no gap bears on
_ACTIVE_SET_ROUNDS = 3  # each takes in the gaps that the last round's step would close
# Swerves are tried while the best route loses this much more progress than a free one would.
_BLOCKED_LOSS = 0.01
# A swerve must cost less than this share of the last cycle's way, so that the side is kept.
_HYSTERESIS = 0.85
# Each swerve holds its angle (rad) between two shares of the route.
_SWERVE_ANGLES = (0.12, 0.28, 0.6, 1.2, 2.0)
_SWERVE_SPANS = ((0, 0.12), (0, 0.3), (0, 0.6), (0.1, 0.45), (0.3, 0.7), (0.45, 1))
_SWERVES = np.array(
    [
        side * angle * ((first <= KNOT_PLACES) & (last >= KNOT_PLACES))
        for angle in _SWERVE_ANGLES
        for first, last in _SWERVE_SPANS
        for side in (1, -1)
    ]
)
# Refining mends an overlap up to this share of the vehicle's half-width, so a swerve may have one.
_MENDABLE = 0.25


class Scene(NamedTuple):
    problem: Problem
    line: Line
    corridor: Corridor


class Found(NamedTuple):
    nominal: Candidate
    best: Candidate


class _State(NamedTuple):
    stage: Array
    step: Array
    knots: Array
    found: Found
    merit: Array
    nudging: Array  # in the last cycle


class Detours:
    """Tries the nominal, then the last cycle's nudge, then swerves, each only if need be."""

    def __init__(self, settings: Settings) -> None:
        self._try = one_kernel(partial(routes.try_nudge, settings))
        self._refine = one_kernel(partial(_refine, settings))
        self._best_swerve = one_kernel(partial(_best_swerve, settings))
        self._keep_better = one_kernel(_keep_better)

    def __call__(self, scene: Scene, warm: Array, cycle: Array) -> Found:
        def attempt(state: _State) -> _State:
            candidate = self._try(*scene, state.knots)
            state = self._keep_better(scene, state, candidate)
            starts = [
                lambda: state.knots,
                lambda: self._refine(scene, candidate),
                lambda: warm,
                lambda: self._best_swerve(scene, state.found.best.knots, cycle),
            ]
            which = jnp.where(state.step > 0, 1, (state.stage + 1) % (_DONE + 1))
            return state._replace(knots=lax.switch(which, starts))

        nothing = blank(self._try, *scene, warm)
        zero = jnp.array(0)
        first = _State(
            zero,
            zero,
            jnp.zeros(KNOTS),
            Found(nothing, nothing),
            jnp.array(jnp.inf),
            jnp.any(warm != 0),
        )
        return lax.while_loop(lambda state: state.stage < _DONE, attempt, first).found


def _keep_better(scene: Scene, state: _State, candidate: Candidate) -> _State:
    """Keep the candidate if it is the best so far, and choose the next step."""
    problem, line, corridor = scene
    stage, is_nominal = state.stage, state.stage == _NOMINAL
    nominal = choose(is_nominal, candidate, state.found.nominal)
    merit = candidate.cost + jnp.isfinite(nominal.free_length) * routes.veer_cost(candidate.knots)
    # Steering itself loses a little progress, which a free route is not charged for.
    merit -= (
        jnp.isinf(nominal.free_length)
        * jnp.isinf(candidate.free_length)
        * (routes.progress_price(line) * candidate.lost)
    )
    merit = jnp.where(stage == _SWERVE, merit / _HYSTERESIS, merit)
    wins = is_nominal | (merit < state.merit)
    best, merit = choose(wins, (candidate, merit), (state.found.best, state.merit))

    steps = jnp.asarray(_STEPS)[jnp.where(problem.real_time, 0, 1), stage]
    idle = jnp.all(line.direction * line.asked[:, 0] <= 0) & (problem.in_flight.last[0] == 0)
    troubled = jnp.isfinite(nominal.free_length) | (nominal.shortfall_cost > 0)
    # A twist is left alone until the tube at full pace would not fit within `wait_length`.
    tight = nominal.gaps.gap.min(axis=0) < corridor.wanted_gap - jnp.where(
        state.nudging, 0, routes.SPARE_GAP
    )
    soon = line.length * STATIONS[:-1] < line.wait_length * jnp.where(
        state.nudging, HOLD_HYSTERESIS, 1
    )
    troubled &= jnp.isinf(line.wait_length) | jnp.any(tight & soon)
    blocked = jnp.isfinite(best.free_length) & (best.lost > _BLOCKED_LOSS)
    # A driver who backs up wants to be stopped, and not taken round what is behind.
    blocked &= ~(line.open_loop & (line.direction < 0))
    goes_on = jnp.stack([troubled & ~idle, blocked, jnp.array(False)])[stage]
    refines = state.step < steps
    stage = jnp.where(refines, stage, jnp.where(goes_on, stage + 1, _DONE))
    step = jnp.where(refines, state.step + 1, 0)
    return _State(stage, step, state.knots, Found(nominal, best), merit, state.nudging)


def _refine(settings: Settings, scene: Scene, candidate: Candidate) -> Array:
    """Return the knots that minimise the cost with the gaps linearised."""
    _, line, corridor = scene
    moves = jax.jacfwd(partial(routes.drive, settings, *scene))(candidate.knots)
    slopes, gaps = (moves.positions[:-1] + moves.positions[1:]) / 2, candidate.gaps
    rows = gaps.normal_x[..., None] * slopes[:, 0] + gaps.normal_y[..., None] * slopes[:, 1]
    rows, shortfall = rows.reshape(-1, KNOTS), (corridor.wanted_gap - gaps.gap).ravel()
    # Past a wall, its gap would grow by driving on through it.
    in_front = (
        line.length * STATIONS[:-1] < candidate.free_length + scene.problem.limits.footprint_radius
    )
    weights = jnp.where(in_front, candidate.weights, 0).ravel()
    prices, bending = routes.NUDGE_PRICES, corridor.swerve_weights * moves.curvatures.T
    curvature = prices + _DAMPING * np.eye(KNOTS) + product(bending, moves.curvatures)
    slope = product(jnp.asarray(prices), candidate.knots)
    slope += product(bending, candidate.route.curvatures - corridor.asked_curvatures)

    def newton(_: int, change: Array) -> Array:
        active = jnp.where(shortfall > product(rows, change), weights, 0)[:, None] * rows
        pull = product(active.T, shortfall) - slope
        return solve_unpivoted(curvature + product(active.T, rows), pull[:, None])[:, 0]

    change = lax.fori_loop(0, _ACTIVE_SET_ROUNDS, newton, jnp.zeros(KNOTS))
    change *= jnp.minimum(_TRUST_RADIUS / (jnp.abs(change).max() + 1e-12), 1)
    return candidate.knots + jnp.nan_to_num(change)


def _best_swerve(settings: Settings, scene: Scene, best: Array, cycle: Array) -> Array:
    """Sizes vary with `cycle`, so that a search that fails does not fail alike next time."""
    problem, line, corridor = scene
    scale = swerve_scale(cycle)
    # A way past one obstacle may need only a further swerve, for the next.
    seeds = scale * _SWERVES + (cycle % 2) * best
    tried = jax.vmap(partial(routes.drive, settings, *scene))(seeds)
    x, y = tried.positions[:, 1:, 0].T, tried.positions[:, 1:, 1].T
    radius = problem.limits.half_width
    # A disc of half a segment's length cannot hop over a wall.
    reach = jnp.maximum(radius, line.length * routes.SEGMENT_SHARES / 2)[:, None]
    gaps = (point_gaps(x, y, corridor.times[1:, None], problem.capsules) - reach).T

    def rank(knots: Array, route: routes.Route, gaps: Array) -> Array:
        lenient = corridor._replace(least_gap=-_MENDABLE * radius)
        free = routes.free_length(line, lenient, gaps)
        overlap = jnp.where(line.length * STATIONS[1:] < free, corridor.least_gap - gaps, 0).max()
        lost = routes.lost_progress(line, route, free) + jnp.maximum(overlap, 0) / line.length
        return (
            routes.nudge_cost(knots) + routes.veer_cost(knots) + routes.progress_price(line) * lost
        )

    return seeds[jnp.argmin(jnp.nan_to_num(jax.vmap(rank)(seeds, tried, gaps), nan=jnp.inf))]
