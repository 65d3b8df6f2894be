"""The search for a set-point model: pick a route, drive it for a while, and check the stop."""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.kernels import blank, choose, one_kernel
from linrax_ros.safety.certificate.setpoint import certify
from linrax_ros.safety.problem import Method, Plan, Problem, Values
from linrax_ros.safety.search.setpoint import holonomic
from linrax_ros.safety.search.setpoint.detour import Detours, Found, Scene
from linrax_ros.safety.search.setpoint.line import interpolate, line_for
from linrax_ros.safety.search.setpoint.policy import Manoeuvre, brief_periods, fresh_state, propose
from linrax_ros.safety.search.setpoint.route import (
    KNOT_PLACES,
    KNOTS,
    Candidate,
    corridor_for,
    noise_of,
)
from linrax_ros.safety.search.setpoint.speed_profile import profile_for, within_sight
from linrax_ros.safety.settings import Settings

# With time to spare, the shares of the horizon that it goes on for, in the order tried.
_LONG_GOING = np.array([1.0, 0.75, 0.5, 0.35, 0.2, 0.1, 0.05, 0.0])
# After its set-point reaches zero, a vehicle needs about this many lags to come to rest.
_SETTLING_LAGS = 6
# A plan to keep is a little longer. It is tried if the last plan cleared by the first of these
# metres, and kept if it clears by the second.
_ROOM_TO_TRY, _ROOM_TO_KEEP = 0.08, 0.05
_SETTLED_NUDGE = 0.15  # radians; a nudge that one search moves further needs another at once
_SEARCHES_AFTER_FAILURE = 5  # before the next such try, as a failed one costs a second check


class Memory(NamedTuple):
    """What one cycle leaves for the next."""

    knots: Values
    length: Values  # of the route that the knots span
    clearance: Values  # of the first plan tried; 0 if it failed
    cycle: Values
    keeps_from: Values  # the first cycle that may try a plan to keep


class _Attempt(NamedTuple):
    tried: Array
    roomy: Array
    clearance: Array
    plan: Plan


class RouteFollowing(Method):
    """Tries each length of plan in turn, until one is certified with room to spare."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._detours = settings, Detours(settings)
        self._prepare = one_kernel(partial(_prepare, settings))
        self._attempts = one_kernel(partial(_attempts, settings))
        self._within_sight = one_kernel(partial(within_sight, settings))
        self._check = one_kernel(partial(_check, settings))

    def fresh_memory(self) -> Memory:
        cycles = np.zeros((), int), np.ones((), int)
        return Memory(np.zeros(KNOTS), np.ones(()), np.full((), np.inf), *cycles)

    def search(self, problem: Problem, memory: Memory) -> tuple[Plan, Memory]:
        scene, warm, goings = self._prepare(problem, memory)
        found = self._detours(scene, warm, memory.cycle)
        goings, lasts = self._attempts(problem, memory, warm, found.best, goings)
        found = found._replace(best=self._within_sight(*scene, found.best))
        spare = scene.corridor.first_gap - scene.corridor.least_gap
        margin = jnp.minimum(2 * noise_of(problem), spare / 2)

        def attempt(last: _Attempt) -> _Attempt:
            periods = goings[last.tried], lasts[last.tried]
            plan = self._check(problem, scene, found, memory.clearance, *periods)
            # The next scan's noise would void a plan that only just clears.
            roomy = plan.certified & (plan.clearance > margin)
            kept = choose(last.plan.certified & ~plan.certified, last.plan, plan)
            clearance = jnp.where(plan.certified, plan.clearance, 0)
            clearance = jnp.where(goings[last.tried] > 0, clearance, last.clearance)
            return _Attempt(last.tried + 1, roomy, clearance, kept)

        def worth_another(last: _Attempt) -> Array:
            return ~last.roomy & ((last.tried == 0) | (goings[last.tried - 1] > 0))

        nothing = blank(self._check, problem, scene, found, memory.clearance, goings[0], lasts[0])
        first = _Attempt(jnp.array(0), jnp.array(False), jnp.array(jnp.inf), nothing)
        tried, _, clearance, plan = lax.while_loop(worth_another, attempt, first)
        # Slowing down need not gain clearance from something that moves.
        clearance = jnp.where(problem.capsules.any_moves, jnp.inf, clearance)
        failed = (lasts[0] > 1) & (tried > 1)
        keeps_from = jnp.where(failed, memory.cycle + _SEARCHES_AFTER_FAILURE, memory.keeps_from)
        knots, length = found.best.knots, scene.line.length
        return plan, Memory(knots, length, clearance, memory.cycle + 1, keeps_from)


def _prepare(settings: Settings, problem: Problem, memory: Memory) -> tuple[Scene, Array, Array]:
    """Return the scene, the last nudge moved on to now, and the periods to go on for, in turn."""
    problem = holonomic.along_travel(problem) if settings.vehicle.holonomic else problem
    line, periods = line_for(settings, problem), settings.periods
    moved = problem.elapsed * settings.control_period * jnp.abs(problem.start[3])
    warm = interpolate(line.length * KNOT_PLACES + moved, memory.length * KNOT_PLACES, memory.knots)

    stopping = line.cruise / problem.limits.actuation.braking_limit + _SETTLING_LAGS * line.lag
    longest = jnp.maximum(periods - jnp.ceil(stopping / settings.control_period), 2)
    longest = jnp.where(problem.limits.end_at_rest, longest, periods)
    brief = brief_periods(settings)
    # Where something moves, the only safe place to stop may lie beyond its way.
    in_closed_loop = jnp.where(
        problem.capsules.any_moves,
        jnp.stack([longest, longest // 2, brief]),
        np.array([brief, 0, 0]),
    )
    in_closed_loop = jnp.pad(in_closed_loop, (0, len(_LONG_GOING) - 3))
    goings = jnp.where(problem.real_time, in_closed_loop, jnp.ceil(longest * _LONG_GOING))
    scene = Scene(problem, line, corridor_for(settings, problem, line))
    return scene, warm, jnp.where(problem.stop_now, 0, goings)


def _attempts(
    settings: Settings,
    problem: Problem,
    memory: Memory,
    warm: Array,
    best: Candidate,
    goings: Array,
) -> tuple[Array, Array]:
    """Return `goings`, after one for a plan to keep if all is calm, and how long each may last."""
    calm = problem.real_time & ~problem.stop_now & ~problem.capsules.any_moves & (problem.pace == 1)
    calm &= (memory.cycle >= memory.keeps_from) & (memory.clearance > _ROOM_TO_TRY)
    calm &= jnp.isinf(best.free_length) & (jnp.abs(best.knots - warm).max() < _SETTLED_NUDGE)
    calm &= settings.kept_periods > 1
    longer = jnp.append(goings[0] + settings.kept_periods - 1, goings[:-1])
    lasts = jnp.where(calm & (np.arange(len(goings)) == 0), settings.kept_periods, 1)
    return jnp.where(calm, longer, goings), lasts


def _check(
    settings: Settings,
    posed: Problem,
    scene: Scene,
    found: Found,
    clearance: Array,
    going: Array,
    lasts: Array,
) -> Plan:
    problem, line, corridor = scene
    profile = profile_for(settings, problem, line, found.best, clearance)
    knots, courses = found.best.knots, found.best.route.courses
    manoeuvre = Manoeuvre(line, knots, profile, going, lasts, courses, corridor.pivots_first)
    policy = partial(
        holonomic.propose if settings.vehicle.holonomic else propose, settings, problem, manoeuvre
    )
    plan, state = certify(settings, posed, policy, fresh_state(settings))

    route = found.nominal.route
    poses = jnp.column_stack([route.positions, jnp.append(route.courses, route.courses[-1])])
    times = settings.control_period * jnp.arange(settings.periods + 1)
    nominal = interpolate(times, corridor.times, poses)
    changed = jnp.any(state.changes != 0, axis=1)
    nudged = jnp.any(knots != 0) | changed[0]
    # A plan that is not nudged is kept only until its first change.
    as_asked = jnp.where(changed & ~nudged, np.arange(len(changed)), lasts).min()
    return plan._replace(
        nominal_states=jnp.concatenate([nominal, plan.states[:, 3:]], axis=1),
        nominal_inputs=plan.inputs - state.changes,
        nudged=nudged,
        lasts=jnp.where(plan.clearance > _ROOM_TO_KEEP, jnp.minimum(as_asked, lasts), 1),
    )
