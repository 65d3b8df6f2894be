"""Where the steering law leads under a nudge, by simple kinematics, and how good that is."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.kernels import product
from linrax_ros.safety.certificate.body import body_of
from linrax_ros.safety.certificate.clearance import Gaps, Sweep, nearer, view_gaps
from linrax_ros.safety.problem import Problem
from linrax_ros.safety.search.distances import likely_gaps
from linrax_ros.safety.search.setpoint.handling import CRAWL, handling_at
from linrax_ros.safety.search.setpoint.line import Line, interpolate, steer
from linrax_ros.safety.settings import Settings

SEGMENTS, KNOTS = 36, 10
_FIRST_STEP = 0.4  # of the mean step; the last is four times as long


def _crowded_at_start(count: int) -> np.ndarray:
    even = np.linspace(0, 1, count)
    return even * (_FIRST_STEP + (1 - _FIRST_STEP) * even)


# Shares of the route's length. What is near must be known best.
STATIONS, KNOT_PLACES = _crowded_at_start(SEGMENTS + 1), _crowded_at_start(KNOTS)
SEGMENT_SHARES = np.diff(STATIONS)
KNOT_WEIGHTS = np.array([np.interp(STATIONS[:-1], KNOT_PLACES, row) for row in np.eye(KNOTS)]).T

# Steering may use this share of its range, and this multiple of `cornering` to mend an error.
USABLE_TURN, CORNERING_RESERVE = 0.9, 1.2
# A tube in a bend is wider than on the straight, and the vehicle strays from its route.
WIDTH_ALLOWANCE = 1.03
# Metres aimed for beside the tube, so that the next measurement may differ.
SPARE_GAP = 0.03
# Among moving obstacles a plan is longer and so wider; this share of the footprint allows for it.
_MOVING_BERTH = 0.5
_GAP_RESOLUTION = 2e-3  # metres; a gap that shrinks by less is one along a wall
# The gap aimed for suits a tube this many times as long, so that it does not shrink too soon.
_GAP_PREVIEW = 4.0
# The cost is the nudge's mean square, plus these prices: of the mean squared share of the gap that
# is missing; of the mean squared share of `cornering` that unasked bends take; of its roughness;
# and of the share of progress that is lost.
SHORTFALL_PRICE, _SWERVE_PRICE, ROUGHNESS_PRICE = 6.0, 0.15, 0.03
_PATH_PRICE, _OPEN_LOOP_PRICE = 15.0, 2.0
# Of the mean nudge, when the nominal is blocked: a small gain must not turn a vehicle at a wall.
_VEER_PRICE = 0.6


class Corridor(NamedTuple):
    """What holds at each station of any route."""

    times: Array  # (S + 1,) of arrival, at full pace
    most_curvature: Array  # (S,)
    lag_lengths: Array  # (S,) metres by which the turn trails the command
    first_curvature: Array
    wanted_gap: Array  # (S,) for the tube at full pace
    least_gap: Array  # for the tube at a crawl
    first_gap: Array  # at the start
    swerve_weights: Array  # (S,) of the squared change of curvature
    asked_curvatures: Array  # (S,)
    pivots_first: Array  # it has stopped so close to something that it must turn before it moves


class Route(NamedTuple):
    positions: Array  # (S + 1, 2)
    courses: Array  # (S,)
    curvatures: Array  # (S,) as commanded
    progress: Array  # (S + 1,) along the line


class Candidate(NamedTuple):
    """A nudge, driven and measured."""

    knots: Array  # (KNOTS,) radians off the nominal's course
    route: Route
    gaps: Gaps  # from the footprint, on each side of each segment
    free_length: Array  # until the gap is too small to pass; infinite if it never is
    weights: Array  # (2, S) of each gap's squared shortfall
    shortfall_cost: Array
    lost: Array  # the share of progress
    cost: Array


def corridor_for(settings: Settings, problem: Problem, line: Line) -> Corridor:
    limits, envelope, actuation = problem.limits, problem.envelope, problem.limits.actuation
    distances, speed = line.length * STATIONS, jnp.maximum(line.direction * problem.start[3], 0)
    top = jnp.maximum(line.cruise, jnp.max(line.direction * line.asked[:, 0]) * problem.pace)
    fastest = jnp.minimum(jnp.sqrt(speed**2 + 2 * actuation.rate_limit[0] * distances), top)
    durations = jnp.diff(distances) * 2 / (fastest[:-1] + fastest[1:])
    times = product(jnp.asarray(np.tri(SEGMENTS + 1, SEGMENTS, -1)), durations)
    slowest = jnp.sqrt(jnp.maximum(speed**2 - actuation.braking_limit * distances[:-1], CRAWL**2))
    turn_inputs = jax.vmap(lambda each: handling_at(settings.setpoint_vehicle, each).turn_input)(
        line.direction * slowest
    )
    turn_limit = jnp.minimum(limits.input_upper[1], -limits.input_lower[1])
    most = jnp.minimum(
        USABLE_TURN * turn_limit / jnp.abs(turn_inputs),
        CORNERING_RESERVE * actuation.cornering / slowest**2,
    )
    first = line.direction * problem.in_flight.last[1] / turn_inputs[0]

    least = WIDTH_ALLOWANCE * envelope.widths[0] + noise_of(problem)
    full = interpolate(line.cruise, envelope.speeds, envelope.widths)
    width = jnp.minimum(width_at(problem, _GAP_PREVIEW * distances[1:]), full)
    wanted = WIDTH_ALLOWANCE * width + noise_of(problem) + SPARE_GAP
    wanted += problem.capsules.any_moves * _MOVING_BERTH * limits.footprint_radius
    lag_lengths = line.lag * jnp.maximum(speed, CRAWL) + 0 * slowest
    first = jnp.clip(first, -most[0], most[0])
    swerving = _SWERVE_PRICE * SEGMENT_SHARES * (line.cruise**2 / actuation.cornering) ** 2
    standing = Route(jnp.tile(problem.start[:2], (2, 1)), problem.start[2:3], *[jnp.zeros(1)] * 2)
    sweep = _sweep(problem, standing, standing.courses, 0 * times[:2])
    gap = jnp.minimum(likely_gaps(sweep, problem.capsules).gap.min(), line.length)
    # A twist asks for its bend, whereas a path is as well served by a gentler one.
    asked = line.open_loop * jax.vmap(line.at)(distances[:-1]).curvature
    stalled = (problem.in_flight.last[0] == 0) & (gap < wanted[0] + limits.half_width / 2)
    pivots = problem.real_time & stalled & settings.setpoint_vehicle.turns_on_the_spot
    first = jnp.where(pivots, 0, first)
    return Corridor(times, most, lag_lengths, first, wanted, least, gap, swerving, asked, pivots)


def width_at(problem: Problem, distance: Array) -> Array:
    """Return about how wide a tube is this far from its start."""
    return interpolate(distance, problem.envelope.lengths, problem.envelope.widths)


def noise_of(problem: Problem) -> Array:
    """Return how far the next measurement may move the vehicle against the obstacles."""
    return jnp.where(problem.real_time, 2 * problem.limits.measurement_error[:2].max(), 0)


def drive(
    settings: Settings, problem: Problem, line: Line, corridor: Corridor, knots: Array
) -> Route:
    backwards = jnp.where(line.direction < 0, jnp.pi, 0)

    def advance(carry: tuple, row: tuple) -> tuple[tuple, tuple]:
        (pose, curvature, near), (step, nudge, most, settled, mean_settled) = carry, row
        steering = steer(settings, line, pose, near, nudge)
        # A long step must not turn past the heading that it aims for.
        most = jnp.minimum(most, jnp.abs(line.at(near).curvature) + 1 / step)
        wanted = jnp.clip(steering.curvature, -most, most)
        mean = curvature + mean_settled * (wanted - curvature)
        course = pose[2] + backwards + mean * (step / 2 + line.direction * line.slip)
        cos, sin = jnp.cos(course), jnp.sin(course)
        pose += step * jnp.stack([cos, sin, mean])
        here = line.at(steering.abreast)
        near = steering.abreast + step * (cos * here.cos + sin * here.sin)
        curvature += settled * (wanted - curvature)
        return (pose, curvature, near), (pose[:2], course, wanted, near)

    steps = line.length * SEGMENT_SHARES
    lags = steps / corridor.lag_lengths
    settled = -jnp.expm1(-lags)
    nudges = product(jnp.asarray(KNOT_WEIGHTS), knots)
    rows = steps, nudges, corridor.most_curvature, settled, 1 - settled / lags
    pose = problem.start[:3]
    if settings.setpoint_vehicle.turns_on_the_spot:
        # A holonomic base sets off in any direction, and a stalled one turns to it first.
        error = steer(settings, line, pose, jnp.zeros(()), nudges[0]).heading_error
        pose += np.eye(3)[2] * error * (corridor.pivots_first | settings.vehicle.holonomic)
    first = pose, corridor.first_curvature, jnp.zeros(())
    positions, courses, curvatures, progress = lax.scan(advance, first, rows)[1]
    positions = jnp.concatenate([problem.start[None, :2], positions])
    return Route(positions, courses, curvatures, jnp.concatenate([jnp.zeros(1), progress]))


def try_nudge(
    settings: Settings, problem: Problem, line: Line, corridor: Corridor, knots: Array
) -> Candidate:
    route = drive(settings, problem, line, corridor, knots)
    sweep = sweep_along(settings, problem, line, corridor, route)
    ahead = sweep.ahead
    gaps = nearer(likely_gaps(sweep, problem.capsules), view_gaps(sweep, problem.capsules))
    gaps = gaps._replace(gap=jnp.minimum(gaps.gap, line.length))
    free = free_length(line, corridor, gaps.gap.min(axis=0))

    # Only a gap to the side can be mended by steering.
    sideways = (ahead[0] * gaps.normal_y - ahead[1] * gaps.normal_x) ** 2
    weights = SHORTFALL_PRICE / corridor.wanted_gap**2 * SEGMENT_SHARES * sideways
    reached = line.length * STATIONS[1:] <= free
    shortfall = jnp.maximum(corridor.wanted_gap - gaps.gap, 0)
    shortfall_cost = jnp.sum(jnp.where(reached, weights * shortfall**2, 0))
    lost = lost_progress(line, route, free)
    swerves = corridor.swerve_weights * (route.curvatures - corridor.asked_curvatures) ** 2
    cost = shortfall_cost + nudge_cost(knots) + swerves.sum() + progress_price(line) * lost
    return Candidate(knots, route, gaps, free, weights, shortfall_cost, lost, cost)


def sweep_along(
    settings: Settings, problem: Problem, line: Line, corridor: Corridor, route: Route
) -> Sweep:
    """Return the bare footprint along each of a route's segments."""
    headings = route.courses + jnp.where(line.direction < 0, jnp.pi, 0)
    if settings.vehicle.holonomic:  # A nudge moves it aside, and leaves its heading alone.
        headings = jax.vmap(line.at)(route.progress[:-1]).course - line.crab
    return _sweep(problem, route, headings, corridor.times)


def _sweep(problem: Problem, route: Route, headings: Array, times: Array) -> Sweep:
    limits, none = problem.limits, jnp.zeros_like(route.courses)
    ahead = jnp.stack([jnp.cos(route.courses), jnp.sin(route.courses)])
    body = body_of(limits.outline, headings, none)
    ends = route.positions[:-1].T, route.positions[1:].T
    return Sweep(*ends, ahead, jnp.zeros((4, len(none))), limits.outline_radius + none, times, body)


def free_length(line: Line, corridor: Corridor, gaps: Array) -> Array:
    """Return where the gaps (S,) first fall too low. One that is already so low may not shrink."""
    least = jnp.minimum(corridor.least_gap, corridor.first_gap - _GAP_RESOLUTION)
    before = jnp.concatenate([corridor.first_gap[None], gaps[:-1]])
    share = (before - least) / jnp.maximum(before - gaps, 1e-9)
    crossings = line.length * (STATIONS[:-1] + SEGMENT_SHARES * jnp.clip(share, 0, 1))
    return jnp.where(gaps < least, crossings, jnp.inf).min()


def lost_progress(line: Line, route: Route, free: Array) -> Array:
    end = jnp.minimum(free, line.length)
    return 1 - interpolate(end, line.length * STATIONS, route.progress) / line.length


def progress_price(line: Line) -> Array:
    return jnp.where(line.open_loop, _OPEN_LOOP_PRICE, _PATH_PRICE)


def nudge_cost(knots: Array) -> Array:
    return jnp.sum(knots * product(jnp.asarray(NUDGE_PRICES), knots))


def veer_cost(knots: Array) -> Array:
    nudges = product(jnp.asarray(KNOT_WEIGHTS), knots)
    return _VEER_PRICE * jnp.sum(SEGMENT_SHARES * jnp.abs(nudges))


_DIFFERENCES = np.diff(np.eye(KNOTS), axis=0)
NUDGE_PRICES = KNOT_WEIGHTS.T @ (SEGMENT_SHARES[:, None] * KNOT_WEIGHTS)
NUDGE_PRICES += ROUGHNESS_PRICE * _DIFFERENCES.T @ _DIFFERENCES
