"""Any nominal, as a line on the ground and a law that steers along it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.safety.problem import Guide, Problem
from linrax_ros.safety.search.guidance import CATCH_UP_SHARE, CATCH_UP_SPEED, TWIST_HOLD, wrap_angle
from linrax_ros.safety.search.setpoint.handling import CRAWL, handling_at
from linrax_ros.safety.settings import Settings

_ROWS = 64
# A line is longer than the route along it, which may cut its corners.
_LINE_LENGTH = 1.2
# A route spans this many footprint radii and metres at least, to see a way round things.
_LEAST_RADII, _LEAST_LENGTH = 14.0, 1.5
# A stop covers half of the horizon at full speed, so this leaves room to see a detour coming.
_HORIZON_SHARE = 0.85
# The route is laid out for the speed that the vehicle may have this many seconds from now.
_SPEED_PREVIEW = 0.5
# A heading error is taken out over this many times the turn's lag, and at least these metres.
_TURN_LAGS, _LEAST_TURN_LENGTH = 2.5, 0.3
# The law aims this many turn lengths ahead, which damps it well.
_AIM = 2.8
# From this heading error (rad) on, a base that can turns almost on the spot.
_PIVOT_ANGLE = 0.6
_MOST_TWIST_TURN = 0.7  # radians of a base's twist that its line follows


class Waypoint(NamedTuple):
    x: Array
    y: Array
    cos: Array  # of the course
    sin: Array
    course: Array
    curvature: Array  # of the course, per metre driven
    speed: Array  # the most that a path allows here


class Line(NamedTuple):
    """What every route of one cycle shares. Speeds are in the direction of travel."""

    table: Array  # (rows, 7), in the order of `Waypoint`
    spacing: Array
    length: Array  # of a route
    direction: Array  # 1 forwards, -1 backwards
    open_loop: Array  # the nominal gives no place to come back to
    asked: Array  # (N + 1, m) the nominal's inputs, by time; see `_as_travel` for the third
    cruise: Array  # the speed that routes are laid out for
    lag: Array  # seconds from a command to the turn
    turn_length: Array
    wait_length: Array  # metres within which trouble must lie before a twist is steered
    slip: Array  # per curvature, at the present speed
    crab: Array  # the angle from the heading to the line's course, at the start

    @property
    def aim(self) -> Array:
        return _AIM * self.turn_length

    def at(self, distance: Array) -> Waypoint:
        row = distance / self.spacing
        index = jnp.clip(jnp.floor(row), 0, _ROWS - 2)
        low, high = lax.dynamic_slice_in_dim(self.table, index.astype(int), 2)
        return Waypoint(*(low + jnp.clip(row - index, 0, 1) * (high - low)))


class Steering(NamedTuple):
    curvature: Array
    heading_error: Array
    abreast: Array  # the distance along the line of the point beside the vehicle


def steer(settings: Settings, line: Line, pose: Array, near: Array, nudge: Array) -> Steering:
    """Return the curvature for a pose `near` metres along. A `nudge` is an angle off the course."""
    here = line.at(near)
    dx, dy = pose[0] - here.x, pose[1] - here.y
    ahead, left = here.cos * dx + here.sin * dy, here.cos * dy - here.sin * dx
    bend = here.curvature
    heading = here.course + bend * (ahead - line.direction * line.slip)
    back = jnp.where(line.open_loop, 0, jnp.arctan(left / line.aim))
    facing = pose[2] + jnp.where(line.direction < 0, jnp.pi, 0)
    error = wrap_angle(heading - back - facing) + nudge
    eagerness = 1 + (error / _PIVOT_ANGLE) ** 2 * settings.setpoint_vehicle.turns_on_the_spot
    abreast = jnp.clip(near + ahead, 0, line.spacing * (_ROWS - 1))
    coming = jnp.where(line.open_loop, bend, line.at(abreast + line.lag * line.cruise).curvature)
    return Steering(coming + eagerness * error / line.turn_length, error, abreast)


def line_for(settings: Settings, problem: Problem) -> Line:
    model, start, limits = settings.setpoint_vehicle, problem.start, problem.limits
    guide, period = problem.reference.guide, settings.control_period
    asked = _asked_inputs(settings, problem)
    asked = _as_travel(asked) if model.holonomic else asked
    # The vehicle comes to rest before it is sent the other way.
    rolling = jnp.where(jnp.abs(start[3]) > limits.rest_speed / 2, start[3], 0)
    moving = jnp.where(problem.in_flight.last[0] == 0, rolling, problem.in_flight.last[0])
    soon = asked[jnp.argmax(asked[:, 0] != 0), 0]
    direction = jnp.where(jnp.where(moving == 0, soon, moving) < 0, -1.0, 1.0)
    speed = jnp.maximum(direction * start[3], 0)
    top = jnp.minimum(jnp.max(direction * asked[:, 0]), top_speed(problem, direction))
    cruise = jnp.minimum(top, speed + _SPEED_PREVIEW * limits.actuation.rate_limit[0])
    cruise = jnp.maximum(jnp.maximum(cruise, speed), CRAWL)
    length = jnp.maximum(_LEAST_RADII * limits.footprint_radius, _LEAST_LENGTH)
    length = jnp.maximum(_HORIZON_SHARE * cruise * settings.horizon, length)

    handling = handling_at(model, direction * speed)
    delay = (settings.delay_max[1] + settings.delay_min[1]) / 2 - settings.dead_time
    lag = handling.lag + delay + period
    turn_length = jnp.maximum(_TURN_LAGS * lag * cruise, _LEAST_TURN_LENGTH)
    turn_length = jnp.maximum(turn_length, limits.footprint_radius)
    open_loop = (guide == Guide.TWIST) | (guide == Guide.INPUTS)
    stop = interpolate(cruise, problem.envelope.speeds, problem.envelope.lengths)
    swerve = limits.half_width
    if not model.turns_on_the_spot:  # An arc of its tightest turn must take it aside by its width.
        swerve = jnp.sqrt(4 * limits.half_width * turning_radius(settings, problem))
    wait_length = jnp.maximum(TWIST_HOLD * cruise, stop) + swerve
    waits = (guide == Guide.TWIST) & problem.real_time & ~problem.capsules.any_moves
    wait_length = jnp.where(waits, wait_length, jnp.inf)
    spacing = _LINE_LENGTH * length / (_ROWS - 1)
    table = _table(settings, problem, asked, direction, open_loop, handling.slip, spacing)
    return Line(
        table,
        spacing,
        length,
        direction,
        open_loop,
        asked,
        cruise,
        lag,
        turn_length,
        wait_length,
        handling.slip,
        table[0, 4] - start[2],
    )


def longest_route(settings: Settings, speed: float) -> float:
    """Return the most that a route can measure from a start at this speed."""
    limit = max(settings.input_upper[0], -settings.input_lower[0], abs(speed))
    cruise = min(abs(speed) + _SPEED_PREVIEW * settings.input_rate_limit[0], limit)
    least = max(_LEAST_RADII * settings.footprint_radius, _LEAST_LENGTH)
    return max(_HORIZON_SHARE * cruise * settings.horizon, least)


def turning_radius(settings: Settings, problem: Problem) -> Array:
    """Return that of a car's tightest turn."""
    return (
        handling_at(settings.setpoint_vehicle, jnp.zeros(())).turn_input
        / problem.limits.input_upper[1]
    )


def top_speed(problem: Problem, direction: Array) -> Array:
    forwards, backwards = problem.envelope.top_speeds
    return jnp.where(direction > 0, forwards, backwards)


def _asked_inputs(settings: Settings, problem: Problem) -> Array:
    """Return the nominal's inputs by time. Those of a path give only its greatest speed."""
    reference, limits, start = problem.reference, problem.limits, problem.start
    twists = reference.twists
    twists = jnp.where(reference.guide == Guide.PATH, twists[0] * np.array([1, 0]), twists)
    period = jnp.asarray(settings.control_period)
    asked = jax.vmap(
        lambda twist: settings.setpoint_vehicle.inputs_for(start, twist[0], twist[1], period)
    )(twists)
    timed = (reference.guide == Guide.INPUTS) | (reference.guide == Guide.TRAJECTORY)
    asked = reference.inputs + jnp.where(timed, 0, asked)

    due = reference.states[0]
    behind = jnp.cos(due[2]) * (due[0] - start[0]) + jnp.sin(due[2]) * (due[1] - start[1])
    most = CATCH_UP_SHARE * jnp.abs(asked[0, 0]) + CATCH_UP_SPEED
    # Errors that the measurement alone could cause must not rock a vehicle that has arrived.
    doubt = 2 * jnp.hypot(*problem.start_error[:2])
    behind = jnp.clip(behind - jnp.clip(behind, -doubt, doubt), -most, most)
    asked += np.eye(asked.shape[1])[0] * jnp.where(reference.guide == Guide.TRAJECTORY, behind, 0)
    return jnp.clip(asked, limits.input_lower, limits.input_upper)


def _as_travel(asked: Array) -> Array:
    """Return a holonomic base's inputs as its speed, its turn rate and its bearing of travel."""
    ahead, turn, left = asked.T
    return jnp.column_stack([jnp.sqrt(ahead**2 + left**2), turn, jnp.arctan2(left, ahead)])


def _table(
    settings: Settings,
    problem: Problem,
    asked: Array,
    direction: Array,
    open_loop: Array,
    slip: Array,
    spacing: Array,
) -> Array:
    """Sample the nominal evenly in distance, and carry it on past its end."""
    reference, start = problem.reference, problem.start
    is_path = reference.guide == Guide.PATH
    speeds = direction * jnp.where(is_path, reference.twists[:, 0], asked[:, 0])
    speeds = (jnp.abs(speeds) if settings.vehicle.holonomic else speeds).clip(0)
    steps = jnp.where(is_path, reference.spacing, settings.control_period * speeds)
    distances = _sums_before(steps)
    per_curvature = handling_at(settings.setpoint_vehicle, asked[0, 0]).turn_input
    if settings.setpoint_vehicle.turns_on_the_spot:
        per_curvature = direction * jnp.maximum(speeds, CRAWL) * (speeds > 0)
    curvatures = jnp.where(
        is_path,
        reference.twists[:, 1] / jnp.maximum(speeds, CRAWL),
        jnp.where(per_curvature == 0, 0, direction * asked[:, 1] / per_curvature),
    )
    backwards = bearings = jnp.where(direction < 0, jnp.pi, 0)
    if settings.vehicle.holonomic:
        backwards, bearings = asked[0, 2], asked[0, 2] + wrap_angle(asked[:, 2] - asked[0, 2])
    courses = reference.states[:, 2] + jnp.where(
        is_path, backwards, bearings + direction * slip * curvatures
    )
    columns = jnp.column_stack([reference.states[:, :2], courses, curvatures, speeds])

    along = spacing * np.arange(_ROWS)
    x, y, course, curvature, speed = interpolate(along, distances, columns).T
    beyond = jnp.maximum(along - distances[-1], 0)
    tracked = x + beyond * jnp.cos(course), y + beyond * jnp.sin(course), course
    curvature = jnp.where(open_loop | (beyond == 0), curvature, 0)
    if settings.setpoint_vehicle.turns_on_the_spot:
        # A base's twist says which way to turn now. Held for ever, it would only go in circles.
        turn = jnp.minimum(TWIST_HOLD * jnp.abs(asked[0, 1]), _MOST_TWIST_TURN)
        share = jnp.clip((turn / (jnp.abs(curvature) + 1e-12) - along) / spacing, 0, 1)
        curvature *= jnp.where(reference.guide == Guide.TWIST, share, 1)

    course = start[2] + backwards + direction * slip * curvature + _sums_before(spacing * curvature)
    middles, chords = course + spacing / 2 * curvature, jnp.sinc(spacing * curvature / (2 * np.pi))
    x, y = (_sums_before(spacing * chords * wave(middles)) for wave in (jnp.cos, jnp.sin))
    driven = start[0] + x, start[1] + y, course
    x, y, course = (jnp.where(open_loop, *pair) for pair in zip(driven, tracked, strict=True))
    speed = jnp.where(is_path, speed, jnp.max(speeds))
    return jnp.column_stack([x, y, jnp.cos(course), jnp.sin(course), course, curvature, speed])


def interpolate(points: Array, knots: Array, values: Array) -> Array:
    """Return rows of `values` at `points`, as `interp` would, but with nothing to sort."""
    upper = jnp.clip(jnp.sum(points[..., None] >= knots, axis=-1), 1, len(knots) - 1)
    low, high = knots[upper - 1], knots[upper]
    share = jnp.clip((points - low) / jnp.maximum(high - low, 1e-12), 0, 1)
    share = share.reshape(share.shape + (1,) * (values.ndim - 1))
    return values[upper - 1] + share * (values[upper] - values[upper - 1])


def _sums_before(values: Array) -> Array:
    return lax.scan(lambda total, value: (total + value, total), jnp.zeros(()), values)[1]
