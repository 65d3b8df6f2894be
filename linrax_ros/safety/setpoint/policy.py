"""The commands that follow a route for a while, and then brake along it."""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.safety.problem import Problem
from linrax_ros.safety.setpoint.check import Proposal, input_range
from linrax_ros.safety.setpoint.handling import CRAWL, handling_at
from linrax_ros.safety.setpoint.line import Line, interpolate, steer, top_speed
from linrax_ros.safety.setpoint.route import CORNERING_RESERVE, KNOT_PLACES
from linrax_ros.safety.setpoint.speed_profile import SpeedProfile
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


class Manoeuvre(NamedTuple):
    line: Line
    knots: Array
    profile: SpeedProfile
    going: Array  # the periods before it brakes


class Odometer(NamedTuple):
    """The policy's memory."""

    driven: Array
    abreast: Array  # metres along the line
    changes: Array  # (N, 2) how far each input is from what the nominal asked for


def brief_periods(settings: Settings) -> int:
    return max(math.ceil(_BRIEF / settings.control_period - 1e-9), 2)


def fresh_odometer(settings: Settings) -> Odometer:
    return Odometer(jnp.zeros(()), jnp.zeros(()), jnp.zeros((settings.periods, 2)))


def propose(
    settings: Settings,
    problem: Problem,
    manoeuvre: Manoeuvre,
    index: Array,
    centre: Array,
    last: Array,
    odometer: Odometer,
) -> tuple[Proposal, Odometer]:
    """See `check.Policy`."""
    model, limits, period = settings.setpoint_vehicle, problem.limits, settings.control_period
    line, knots, profile, going = manoeuvre
    direction, asked, goes = line.direction, line.asked[index], index < going
    speed, asked_speed = jnp.abs(centre[3]), direction * asked[0]
    lowest, highest = input_range(limits, last, period)
    # At a crawl the tube is as thin as it gets, so slowing further would gain nothing.
    governed = direction * last[0] + period * profile.acceleration
    governed = jnp.maximum(governed, problem.envelope.speeds[1])
    limit = allowed = profile.at(problem, line, odometer.driven, speed)
    eased = direction * last[0] + (allowed - direction * last[0]) * period / (period + _EASING)
    allowed = jnp.where(allowed < CRAWL, 0, jnp.minimum(allowed, eased))
    wanted = jnp.minimum(problem.pace * asked_speed, top_speed(problem, direction))
    # A nominal that is within every limit passes as it is.
    wanted = jnp.where(wanted <= limit, wanted, jnp.minimum(wanted, allowed))
    wanted = jnp.where(index < brief_periods(settings), jnp.minimum(wanted, governed), wanted)
    wanted = jnp.where(goes, jnp.maximum(wanted, 0), 0)
    command = jnp.clip(direction * wanted, lowest[0], highest[0])

    nudge = interpolate(odometer.driven, line.length * KNOT_PLACES, knots)
    steering = steer(settings, line, centre[:3], odometer.abreast, nudge)
    # The sign keeps a car that has stopped steering as it did on the way.
    moving = jnp.where(command == 0, direction * 1e-300, command)
    handling = handling_at(model, moving, command - centre[3])
    per_curvature = direction * handling.turn_input
    passed, pivot = asked[1], jnp.zeros(())
    if model.turns_on_the_spot:
        per_curvature = jnp.where(command == 0, 0, per_curvature)
        # Where the way on begins with a pivot, the base need not wait to gather speed.
        pivots = goes & (asked_speed > 0) & (profile.free_length > 0)
        pivot = pivots * jnp.maximum(_PIVOT_SHARE * line.cruise - jnp.abs(command), 0)
        # A slowed base keeps to its arc, and one that stands may still turn as asked.
        share = jnp.minimum(jnp.abs(command) / jnp.maximum(jnp.abs(asked[0]), 1e-9), 1)
        passed *= jnp.where(goes & (wanted == 0), problem.pace, share)
    untouched = line.open_loop & jnp.all(knots == 0)
    turn = jnp.where(untouched, passed, steering.curvature * (per_curvature + pivot))
    most = CORNERING_RESERVE * limits.actuation.cornering / jnp.maximum(speed, CRAWL) ** 2
    most = jnp.where(command == 0, jnp.inf, most * jnp.abs(per_curvature + pivot))
    step = jnp.where(index == 0, 1, _PLANNED_RATE) * (highest[1] - last[1])
    steady = jnp.clip(turn, -most, most)
    inputs = jnp.stack([command, jnp.clip(steady, last[1] - step, last[1] + step)])

    unslowed = jnp.clip(asked[0], lowest[0], highest[0])
    off_nominal = jnp.where(goes, steady - passed, inputs[1] - asked[1])
    by_nudge = jnp.where(line.open_loop, off_nominal, nudge / line.turn_length * per_curvature)
    change = jnp.where(goes | (index == 0), jnp.stack([command - unslowed, by_nudge]), 0)
    odometer = Odometer(
        odometer.driven + period * speed,
        steering.abreast + period * speed,
        lax.dynamic_update_index_in_dim(odometer.changes, change, index, 0),
    )
    gain = _feedback_gain(settings, problem, line, speed, command) * per_curvature
    noise = 2 * jnp.sum(jnp.abs(gain) * _side_and_heading_noise(problem))
    room = _NOISE_SHARE * period * limits.actuation.rate_limit[1]
    gain *= room / jnp.maximum(noise, room)
    # A vehicle that is merely further round the bend has the right heading for where it is.
    bend = centre[4] * centre[3] / jnp.maximum(speed, _LEAST_BEND_SPEED) ** 2
    return Proposal(inputs, jnp.concatenate([-bend * gain[1:], gain]), ~goes), odometer


def _feedback_gain(
    settings: Settings, problem: Problem, line: Line, speed: Array, command: Array
) -> Array:
    """Return the curvature for each metre to the left, and for each radian of heading."""
    length = jnp.maximum(_FEEDBACK_LAGS * line.lag * speed, _LEAST_FEEDBACK_LENGTH)
    length /= jnp.sqrt(problem.limits.feedback_strength)
    fading = _FADE_PERIODS * settings.control_period * problem.limits.actuation.braking_limit
    fade = jnp.minimum(jnp.abs(command) / fading, 1)
    return -fade * jnp.stack([line.direction / length**2, 2 * _DAMPING_RATIO / length])


def _side_and_heading_noise(problem: Problem) -> Array:
    error = problem.start_error
    return jnp.stack([np.sqrt(2) * error[:2].max(), error[2]])
