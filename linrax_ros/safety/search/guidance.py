"""The nominal as a feedback law, so that a nudged vehicle finds its own way back to it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from linrax_ros.models import Model
from linrax_ros.safety.problem import Guide, Reference

# The vehicle aims at the nominal this far ahead: in seconds, and at least in metres.
_AIM_TIME, _AIM_DISTANCE = 0.6, 0.8
# Seconds in which a speed error is made good. A twist is taken up at once, to pass unchanged.
_RESPONSE = 0.2
# The heading gain (1/s) is this many times pace / aim, which damps the approach well. It has a
# floor for slow vehicles, and fades with the pace (per m/s), so that one at rest does not turn.
_HEADING_GAIN, _LEAST_HEADING_GAIN, _GAIN_PER_PACE = 3, 1.5, 30
# A vehicle that trails a trajectory may gain this share of its speed, plus these m/s.
CATCH_UP_SHARE, CATCH_UP_SPEED = 0.25, 0.1
# One that points the wrong way keeps this share of its speed, as a car must move to turn.
_LEAST_SPEED_SHARE = 0.2
# A twist is a wish for now: it passes unchanged while it could go on for these seconds, which is
# what a smooth swerve takes. A nudge under way ends only with this many times as long to spare.
TWIST_HOLD, HOLD_HYSTERESIS = 1.0, 1.5


class Waypoint(NamedTuple):
    """One row of the nominal."""

    x: Array
    y: Array
    cos: Array  # of the direction that counts as ahead
    sin: Array
    heading: Array
    speed: Array
    turn_rate: Array
    inputs: Array  # (m,) added to those that the model finds for the twist


class Guidance(NamedTuple):
    """A reference, prepared for lookup at a fractional row."""

    guide: Array
    table: Array  # (N + 1, 7 + m), in the order of `Waypoint`
    spacing: Array
    rate: Array | float = 1.0  # rows per period, where they go by time

    @property
    def speeds(self) -> Array:
        return self.table[:, 5]

    def at(self, row: Array) -> Waypoint:
        index = jnp.clip(jnp.floor(row), 0, len(self.table) - 2)
        low, high = jax.lax.dynamic_slice_in_dim(self.table, index.astype(int), 2)
        values = low + jnp.clip(row - index, 0, 1) * (high - low)
        return Waypoint(*values[:7], values[7:])  # type: ignore[call-arg]

    def next_row(self, row: Array, waypoint: Waypoint, state: Array, periods: Array | int) -> Array:
        """Move on by time or, on a path, to the point abreast of `state`."""
        ahead = waypoint.cos * (state[0] - waypoint.x) + waypoint.sin * (state[1] - waypoint.y)
        ahead = jnp.where(self.speeds[0] < 0, -ahead, ahead)
        moved = jnp.where(self.guide == Guide.PATH, ahead / self.spacing, self.rate * periods)
        return jnp.clip(row + moved, 0, len(self.table) - 1)


def prepare(model: Model, reference: Reference, period: Array | float) -> Guidance:
    """Fill in what each kind of reference leaves out."""
    guide, response = reference.guide, jnp.maximum(_RESPONSE, period)
    is_timed = (guide == Guide.INPUTS) | (guide == Guide.TRAJECTORY)

    def complete(state: Array, inputs: Array, twist: Array) -> Array:
        twist = jnp.where(is_timed, model.motion(state, inputs), twist)
        on_path = jnp.stack(model.state_from(tuple(state[:3]), *twist))
        state = jnp.where(is_timed, state, on_path)
        steady = model.inputs_for(state, twist[0], twist[1], response)
        # A car's nose points outside the bend that it follows.
        cos, sin, rates = jnp.cos(state[2]), jnp.sin(state[2]), model.dynamics(state, steady)
        rates = jnp.where(twist[0] < 0, -rates, rates)
        slip = jnp.arctan2(cos * rates[1] - sin * rates[0], cos * rates[0] + sin * rates[1] + 1e-9)
        heading = state[2] - jnp.where(guide == Guide.PATH, slip, 0)
        added = inputs - jnp.where(guide == Guide.TRAJECTORY, steady, 0)
        return jnp.concatenate([state[:2], jnp.stack([cos, sin, heading]), twist, added])

    table = jax.vmap(complete)(reference.states, reference.inputs, reference.twists)
    return Guidance(guide, table, reference.spacing)


def slow_down(
    model: Model, guidance: Guidance, start: Array, pace: Array, period: float
) -> Guidance:
    """Return guidance along the same curve at `pace` of its speed. A pace of 1 changes nothing."""
    guide, table = guidance.guide, guidance.table
    bare, inputs = (guide == Guide.INPUTS) & (pace < 1), table[:, 7:]

    def drive(state: Array, held: Array) -> tuple[Array, Array]:
        return state + period * model.dynamics(state, held), model.motion(state, held, period)

    # Bare inputs name no speed, so they give way to the twists that they would lead to.
    twists = jnp.where(bare, jax.lax.scan(drive, start, inputs)[1], table[:, 5:7])
    # What a trajectory adds to its twist is an acceleration, which goes with the pace squared.
    added = jnp.where(bare, 0, pace**2 * inputs)
    return Guidance(
        jnp.where(bare, Guide.TWIST, guide),
        jnp.concatenate([table[:, :5], pace * twists, added], axis=1),
        guidance.spacing,
        rate=jnp.where(bare, 1, pace),
    )


def nominal_inputs(
    model: Model,
    guide: Array,
    waypoint: Waypoint,
    state: Array,
    period: Array | float,
    swerve: Array | float = 0.0,
    slowed: Array | bool = False,
) -> Array:
    """Return what the nominal asks for in `state`, ignoring the limits.

    It slows until it points the way that it is being steered; a nudge adds about `swerve` radians.
    A `slowed` trajectory does not try to get back on schedule.
    """
    dx, dy = waypoint.x - state[0], waypoint.y - state[1]
    ahead, left = waypoint.cos * dx + waypoint.sin * dy, waypoint.cos * dy - waypoint.sin * dx
    pace = jnp.abs(waypoint.speed)
    aim = jnp.maximum(_AIM_TIME * pace, _AIM_DISTANCE)
    turn = wrap_angle(
        waypoint.heading + jnp.sign(waypoint.speed) * jnp.arctan(left / aim) - state[2]
    )
    gain = jnp.maximum(_HEADING_GAIN * pace / aim, _LEAST_HEADING_GAIN)
    gain = jnp.minimum(gain, _GAIN_PER_PACE * pace)
    catch_up = jnp.where(
        (guide == Guide.TRAJECTORY) & jnp.logical_not(slowed),
        CATCH_UP_SHARE * pace + CATCH_UP_SPEED,
        0,
    )
    aligned = jnp.maximum(jnp.cos(jnp.clip(turn + swerve, -2, 2)), _LEAST_SPEED_SHARE)
    speed = waypoint.speed * aligned + jnp.clip(ahead, -catch_up, catch_up)

    held = guide == Guide.TWIST
    tracking = model.inputs_for(
        state,
        jnp.where(held, waypoint.speed, speed),
        waypoint.turn_rate + jnp.where(held, 0, gain * turn),
        jnp.where(held, period, jnp.maximum(_RESPONSE, period)),
    )
    return waypoint.inputs + jnp.where(guide == Guide.INPUTS, 0, tracking)


def wrap_angle(angle: Array) -> Array:
    return angle - 2 * jnp.pi * jnp.round(angle / (2 * jnp.pi))
