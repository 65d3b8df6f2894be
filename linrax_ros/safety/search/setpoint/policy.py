"""The commands that follow a route for a while, and then brake along it."""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.safety.certificate.setpoint import Proposal, input_range
from linrax_ros.safety.problem import Problem
from linrax_ros.safety.search.guidance import wrap_angle
from linrax_ros.safety.search.setpoint.handling import CRAWL, handling_at
from linrax_ros.safety.search.setpoint.line import Line, interpolate, steer, top_speed
from linrax_ros.safety.search.setpoint.route import CORNERING_RESERVE, KNOT_PLACES
from linrax_ros.safety.search.setpoint.speed_profile import SpeedProfile
from linrax_ros.safety.settings import Settings

# In closed loop a plan goes on this many seconds before it brakes, so a missed cycle is not felt.
_BRIEF = 0.04
# Feedback mends a side error over this many times the turn's lag, and at least these metres.
_FEEDBACK_LAGS, _LEAST_FEEDBACK_LENGTH = 5.5, 1.4
_DAMPING_RATIO = 0.9
_LEAST_BEND_SPEED = 0.5  # m/s; below it, a turn rate says little about a bend
# The measurement's noise may use up this share of the turn input's rate limit.
_NOISE_SHARE = 0.3
# Feedback fades over a stop's last periods, as dropping it at once would be a step.
_FADE_PERIODS = 5
# Later commands keep to this share of the turn's rate limit, which leaves the rest to feedback.
_PLANNED_RATE = 0.6
# Seconds over which the speed rises to a limit of the route's, whose noise it would else pass on.
_EASING = 0.1
# A base that crawls turns as if it had this share of its cruising speed.
_PIVOT_SHARE = 0.2
# A stalled base turns on the spot, with this time constant and at most these rad/s, until it is
# within these radians of its route.
_PIVOT_TIME, _PIVOT_RATE, _ALIGNED = 0.25, 0.8, 0.12


class Manoeuvre(NamedTuple):
    line: Line
    knots: Array
    profile: SpeedProfile
    going: Array  # the periods before it brakes
    lasts: Array  # the first of those, which have no feedback and may be sent without a new search
    courses: Array  # (S,) of the route
    pivots_first: Array


class PolicyState(NamedTuple):
    """The policy's memory."""

    driven: Array
    abreast: Array  # metres along the line
    changes: Array  # (N, m) how far each input is from what the nominal asked for


class Moment(NamedTuple):
    """One period of a plan."""

    step: Array
    goes: Array  # it has not begun to brake
    centre: Array
    last: Array  # the inputs before
    driven: Array

    @property
    def speed(self) -> Array:
        return jnp.abs(self.centre[3])


class _Turn(NamedTuple):
    wanted: Array
    nudge: Array  # the part of it that the nominal did not ask for
    per_curvature: Array
    abreast: Array


def brief_periods(settings: Settings) -> int:
    return max(math.ceil(_BRIEF / settings.control_period - 1e-9), 2)


def fresh_state(settings: Settings) -> PolicyState:
    return PolicyState(
        jnp.zeros(()), jnp.zeros(()), jnp.zeros((settings.periods, len(settings.input_lower)))
    )


def propose(
    settings: Settings,
    problem: Problem,
    manoeuvre: Manoeuvre,
    index: Array,
    centre: Array,
    last: Array,
    state: PolicyState,
) -> tuple[Proposal, PolicyState]:
    """See `certificate.setpoint.Policy`."""
    line, period = manoeuvre.line, settings.control_period
    moment = Moment(index, index < manoeuvre.going, centre, last, state.driven)
    lowest, highest = input_range(problem.limits, last, period)
    wanted = wanted_speed_at(settings, problem, manoeuvre, moment)
    to_turn = wrap_angle(
        manoeuvre.courses[0] - centre[2] - jnp.where(line.direction < 0, jnp.pi, 0)
    )
    leads_on = (
        moment.goes
        & (manoeuvre.profile.free_length > 0)
        & (line.direction * line.asked[index, 0] > 0)
    )
    pivots = (
        manoeuvre.pivots_first
        & leads_on
        & (jnp.abs(to_turn) > _ALIGNED)
        & jnp.any(manoeuvre.knots != 0)
    )
    wanted = jnp.where(pivots, 0, wanted)
    command = jnp.clip(line.direction * wanted, lowest[0], highest[0])
    turn = _wanted_turn(settings, problem, manoeuvre, moment, wanted, command, state.abreast)
    pivot = jnp.clip(to_turn / _PIVOT_TIME, -_PIVOT_RATE, _PIVOT_RATE)
    turn = turn._replace(wanted=jnp.where(pivots, pivot, turn.wanted))
    step = jnp.where(index < manoeuvre.lasts, 1, _PLANNED_RATE) * (highest[1] - last[1])
    inputs = jnp.stack([command, jnp.clip(turn.wanted, last[1] - step, last[1] + step)])

    asked = line.asked[index]
    slowed_by = command - jnp.clip(asked[0], lowest[0], highest[0])
    turned_by = jnp.where(line.open_loop & ~moment.goes, inputs[1] - asked[1], turn.nudge)
    change = jnp.where(moment.goes | (index == 0), jnp.stack([slowed_by, turned_by]), 0)
    state = PolicyState(
        state.driven + period * moment.speed,
        turn.abreast + period * moment.speed,
        lax.dynamic_update_index_in_dim(state.changes, change, index, 0),
    )
    gain = _feedback_gain(settings, problem, line, moment, command, turn.per_curvature)
    gain = jnp.where(index + 1 < manoeuvre.lasts, 0, gain)
    return Proposal(inputs, gain, ~moment.goes), state


def wanted_speed_at(
    settings: Settings, problem: Problem, manoeuvre: Manoeuvre, moment: Moment
) -> Array:
    """Return the set-point in the direction of travel, before the rate limits."""
    line, profile, period = manoeuvre.line, manoeuvre.profile, settings.control_period
    last, asked = line.direction * moment.last[0], line.direction * line.asked[moment.step, 0]
    limit = profile.at(problem, line, moment.driven, moment.speed)
    eased = last + (limit - last) * period / (period + _EASING)
    eased = jnp.where(limit < CRAWL, 0, jnp.minimum(limit, eased))
    wanted = jnp.minimum(problem.pace * asked, top_speed(problem, line.direction))
    # A nominal that is within every limit passes as it is.
    wanted = jnp.where(wanted <= limit, wanted, jnp.minimum(wanted, eased))
    # At a crawl the tube is as thin as it gets, so slowing further would gain nothing.
    governed = jnp.maximum(last + period * profile.acceleration, problem.envelope.speeds[1])
    is_soon = moment.step < brief_periods(settings) + manoeuvre.lasts - 1
    wanted = jnp.where(is_soon, jnp.minimum(wanted, governed), wanted)
    return jnp.where(moment.goes, jnp.maximum(wanted, 0), 0)


def _wanted_turn(
    settings: Settings,
    problem: Problem,
    manoeuvre: Manoeuvre,
    moment: Moment,
    wanted_speed: Array,
    command: Array,
    near: Array,
) -> _Turn:
    """Return the turn input to go with the speed `command`, before the rate limits."""
    model, (line, knots, profile, *_) = settings.setpoint_vehicle, manoeuvre
    direction, asked = line.direction, line.asked[moment.step]
    nudge = interpolate(moment.driven, line.length * KNOT_PLACES, knots)
    steering = steer(settings, line, moment.centre[:3], near, nudge)
    # A car that has stopped goes on steering as it did on the way.
    moving = jnp.where(command == 0, direction * CRAWL, command)
    per_curvature = direction * handling_at(model, moving, command - moment.centre[3]).turn_input
    passed, pivot = asked[1], jnp.zeros(())
    if model.turns_on_the_spot:
        per_curvature = jnp.where(command == 0, 0, per_curvature)
        # Where the way on begins with a pivot, the base need not wait to gather speed.
        pivots = moment.goes & (direction * asked[0] > 0) & (profile.free_length > 0)
        pivot = pivots * jnp.maximum(_PIVOT_SHARE * line.cruise - jnp.abs(command), 0)
        # A slowed base keeps to its arc, and one that stands may still turn as asked.
        share = jnp.minimum(jnp.abs(command) / jnp.maximum(jnp.abs(asked[0]), 1e-9), 1)
        passed *= jnp.where(moment.goes & (wanted_speed == 0), problem.pace, share)
    untouched = line.open_loop & jnp.all(knots == 0)
    turn = jnp.where(untouched, passed, steering.curvature * (per_curvature + pivot))
    cornering = CORNERING_RESERVE * problem.limits.actuation.cornering
    most = cornering / jnp.maximum(moment.speed, CRAWL) ** 2 * jnp.abs(per_curvature + pivot)
    turn = jnp.where(command == 0, turn, jnp.clip(turn, -most, most))
    by_nudge = jnp.where(line.open_loop, turn - passed, nudge / line.turn_length * per_curvature)
    return _Turn(turn, by_nudge, per_curvature, steering.abreast)


def _feedback_gain(
    settings: Settings,
    problem: Problem,
    line: Line,
    moment: Moment,
    command: Array,
    per_curvature: Array,
) -> Array:
    """Return the turn input for each metre ahead and to the left, and each radian of heading."""
    actuation, period, centre = problem.limits.actuation, settings.control_period, moment.centre
    length = jnp.maximum(_FEEDBACK_LAGS * line.lag * moment.speed, _LEAST_FEEDBACK_LENGTH)
    length /= jnp.sqrt(problem.limits.feedback_strength)
    fade = jnp.minimum(jnp.abs(command) / (_FADE_PERIODS * period * actuation.braking_limit), 1)
    gain = (
        -fade * per_curvature * jnp.stack([line.direction / length**2, 2 * _DAMPING_RATIO / length])
    )
    noise = 2 * jnp.sum(jnp.abs(gain) * _side_and_heading_noise(problem))
    room = _NOISE_SHARE * period * actuation.rate_limit[1]
    gain *= room / jnp.maximum(noise, room)
    # A vehicle that is merely further round the bend has the right heading for where it is.
    bend = centre[4] * centre[3] / jnp.maximum(moment.speed, _LEAST_BEND_SPEED) ** 2
    return jnp.concatenate([-bend * gain[1:], gain])


def _side_and_heading_noise(problem: Problem) -> Array:
    error = problem.start_error
    return jnp.stack([np.sqrt(2) * error[:2].max(), error[2]])
