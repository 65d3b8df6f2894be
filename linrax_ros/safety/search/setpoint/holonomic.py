"""How a holonomic base follows a route: it steps aside, and turns only as the nominal asks."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.safety.certificate.setpoint import Proposal, input_range
from linrax_ros.safety.problem import Problem
from linrax_ros.safety.search.guidance import wrap_angle
from linrax_ros.safety.search.setpoint.line import interpolate
from linrax_ros.safety.search.setpoint.policy import Manoeuvre, Moment, PolicyState, wanted_speed_at
from linrax_ros.safety.search.setpoint.route import STATIONS
from linrax_ros.safety.settings import Settings

_FACING_TIME = 0.5  # seconds in which a base on a path turns to face along it


def along_travel(problem: Problem) -> Problem:
    """Return the problem with its speeds taken along the direction of travel, as routes need."""
    start, last = problem.start, problem.in_flight.last
    start = jnp.where(np.arange(len(start)) == 3, jnp.hypot(start[3], start[5]), start)
    last = np.eye(3)[0] * jnp.hypot(last[0], last[2])
    return problem._replace(start=start, in_flight=problem.in_flight._replace(last=last))


def propose(
    settings: Settings,
    problem: Problem,
    manoeuvre: Manoeuvre,
    index: Array,
    centre: Array,
    last: Array,
    state: PolicyState,
) -> tuple[Proposal, PolicyState]:
    """See `certificate.setpoint.Policy`. It uses no feedback, as a plan is brief."""
    line, period, limits = manoeuvre.line, settings.control_period, problem.limits
    now = along_travel(
        problem._replace(start=centre, in_flight=problem.in_flight._replace(last=last))
    )
    moment = Moment(index, index < manoeuvre.going, now.start, now.in_flight.last, state.driven)
    speed, (asked_speed, asked_turn, asked_bearing) = (
        wanted_speed_at(settings, problem, manoeuvre, moment),
        line.asked[index],
    )

    course = interpolate(state.driven, line.length * STATIONS[:-1], manoeuvre.courses)
    untouched = line.open_loop & jnp.all(manoeuvre.knots == 0)
    bearing = jnp.where(untouched, asked_bearing, course - centre[2])
    # A slowed base keeps to its arc, and one that stands may still turn as asked.
    share = jnp.where(
        moment.goes & (speed == 0), problem.pace, speed / jnp.maximum(asked_speed, 1e-9)
    )
    facing = wrap_angle(line.at(state.driven).course - asked_bearing - centre[2]) / _FACING_TIME
    turn = jnp.where(line.open_loop, share * asked_turn, jnp.where(speed > 0, share * facing, 0))
    wanted = jnp.clip(_inputs(speed, turn, bearing), limits.input_lower, limits.input_upper)

    inputs = _towards(problem, last, wanted, period)
    passed = _towards(
        problem,
        last,
        _inputs(asked_speed, jnp.where(line.open_loop, asked_turn, turn), asked_bearing),
        period,
    )
    # On a path, the steering law is the nominal's own, so only its slowing counts as a change.
    passed = jnp.where(
        line.open_loop | jnp.any(manoeuvre.knots != 0) | (speed < asked_speed), passed, inputs
    )
    change = jnp.where(moment.goes | (index == 0), inputs - passed, 0)
    driven = state.driven + period * moment.speed
    changes = lax.dynamic_update_index_in_dim(state.changes, change, index, 0)
    return Proposal(inputs, jnp.zeros(3), ~moment.goes), PolicyState(driven, driven, changes)


def _inputs(speed: Array, turn_rate: Array, bearing: Array) -> Array:
    ahead, left = (
        jnp.where(jnp.abs(part) < 1e-12, 0, speed * part)
        for part in (jnp.cos(bearing), jnp.sin(bearing))
    )
    return jnp.stack([ahead, turn_rate, left])


def _towards(problem: Problem, last: Array, wanted: Array, period: float) -> Array:
    """Go as far towards `wanted` as the rate limits allow, with both speeds in proportion."""
    limited = jnp.clip(wanted, *input_range(problem.limits, last, period))
    shares = jnp.where(limited == wanted, 1, (limited - last) / (wanted - last))
    share = jnp.minimum(shares[0], shares[2])
    return jnp.where((share < 1) & (np.arange(3) != 1), last + share * (wanted - last), limited)
