"""The sound check for set-point models. It trusts nothing that the policy returns."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.reach import zonotope
from linrax_ros.reach.flow import COORDINATE_ROUNDING
from linrax_ros.reach.octagon import octagon_support
from linrax_ros.reach.setpoint_flow import FeltInputs, Guess, enclose_step
from linrax_ros.reach.tube import Tube
from linrax_ros.safety.arrays import LARGEST
from linrax_ros.safety.certificate.clearance import within
from linrax_ros.safety.certificate.verdict import judge_tube
from linrax_ros.safety.problem import Limits, Plan, Problem
from linrax_ros.safety.settings.actuation import delay_windows
from linrax_ros.safety.settings.filter import Settings

_CLEARANCE_RANGE = 1.0  # metres past the tube's reach within which obstacles are measured


class Proposal(NamedTuple):
    """What a policy would like to send for one period."""

    inputs: Array  # (m,)
    next_gain: Array  # (3,) of the next turn input, on the error ahead, to the left and in heading
    finished: Array  # it has no more to do but stop


# From the period's index, the centre, the last inputs and the policy's own memory.
Policy = Callable[[Array, Array, Array, Any], tuple[Proposal, Any]]


class _Sample(NamedTuple):
    """The tube at one sample time, and the period that ended there."""

    centre: Array
    widths: zonotope.Widths
    gain: Array  # (3,) for the period that begins here
    inputs: Array
    sweep: Array


class _Progress(NamedTuple):
    step: Array
    sample: _Sample
    generators: Array
    guess: Guess
    commands: Array  # (remembered, m) the feedforward, newest first
    feedback: Array  # (remembered, 3) bounds on each feedback command, its change, and its noise
    within_limits: Array
    within_grip: Array
    at_rest: Array
    memory: Any
    table: Array  # (N + 1, ...) each `_Sample` so far, as one row


def certify(settings: Settings, problem: Problem, policy: Policy, memory: Any) -> tuple[Plan, Any]:
    """Drive the centre by `policy` until every run is at rest, and judge the tube about it.

    Each input is clipped so that, with feedback, it keeps to the limits and the rate limits.
    """
    periods, n = settings.periods, len(problem.start)
    remembered = max(settings.commands_in_flight, 2)
    measurement = _aged_measurement_error(problem)
    generators, widths = zonotope.from_box(
        problem.start[2], problem.start_error, periods, remembered
    )
    # The first input is sent as it stands.
    sample = _Sample(problem.start, widths, jnp.zeros(3), problem.in_flight.last, jnp.zeros(2))
    row = _as_row(sample)
    first = _Progress(
        step=jnp.array(0),
        sample=sample,
        generators=generators,
        guess=Guess(jnp.zeros(n), jnp.zeros(n)),
        commands=jnp.tile(problem.in_flight.last, (remembered, 1)),
        feedback=jnp.zeros((remembered, 3)),
        within_limits=jnp.array(True),
        within_grip=jnp.array(True),
        at_rest=jnp.array(False),
        memory=memory,
        table=jnp.tile(row, (periods + 1, 1)),
    )

    def goes_on(now: _Progress) -> Array:
        return (now.step < periods) & ~now.at_rest & jnp.isfinite(now.sample.widths.box.sum())

    last = lax.while_loop(
        goes_on, lambda now: _advance(settings, problem, policy, measurement, now), first
    )
    return _judge(settings, problem, last, measurement), last.memory


def input_range(limits: Limits, last: Array, period: float | Array) -> tuple[Array, Array]:
    """Return the least and the greatest inputs that the rate limits allow after `last`."""
    step = period * limits.actuation.rate_limit
    braking = period * limits.actuation.braking_limit
    # A speed falls to zero by the brake's limit, and passes it by the lesser of both.
    slowing = jnp.where(jnp.abs(last[0]) >= braking, braking, jnp.abs(last[0]))
    slowing = jnp.maximum(slowing, jnp.minimum(braking, step[0]))
    is_speed = np.arange(len(last)) == 0
    down, up = (jnp.where(is_speed & (sign * last > 0), slowing, step) for sign in (1, -1))
    return last - down, last + up


def _advance(
    settings: Settings, problem: Problem, policy: Policy, measurement: Array, now: _Progress
) -> _Progress:
    limits, period, (centre, widths, gain, *_) = problem.limits, settings.control_period, now.sample
    proposal, memory = policy(now.step, centre, now.commands[0], now.memory)
    turn = np.eye(len(limits.input_lower))[1]
    lowest, highest = input_range(limits, now.commands[0], period)
    noise = jnp.hypot(*gain[:2]) * jnp.hypot(*measurement[:2]) + jnp.abs(gain[2]) * measurement[2]
    room = turn * (widths.feedback + noise)
    change = turn * (widths.feedback_change + noise + now.feedback[0, 2])
    lowest = jnp.maximum(lowest + change, limits.input_lower + room)
    highest = jnp.minimum(highest - change, limits.input_upper - room)
    inputs = jnp.minimum(jnp.maximum(proposal.inputs, lowest), highest)
    commands = jnp.concatenate([inputs[None], now.commands[:-1]])
    feedback = jnp.stack([widths.feedback, widths.feedback_change, noise])
    feedback = jnp.concatenate([feedback[None], now.feedback[:-1]])

    felt, shares = _felt_inputs(settings, problem, now.step, commands, feedback)
    flow = enclose_step(
        settings.setpoint_vehicle,
        centre[3:],
        widths.box,
        felt,
        limits.actuation.model_error,
        period,
        now.guess,
    )
    on_error = jnp.pad(proposal.next_gain, (0, len(centre) - 3))
    generators, after = zonotope.advance(
        now.generators, now.step, flow, zonotope.Feedback(on_error, shares)
    )
    centre = zonotope.moved_centre(centre, flow.travel)
    sample = _Sample(centre, after, proposal.next_gain, inputs, flow.sweep)

    fastest = jnp.abs(centre[3:]) + after.box[3:]
    stopped = jnp.all(commands[:, 0] == 0) & (now.step + 1 >= len(commands))
    if settings.setpoint_vehicle.turns_on_the_spot:
        stopped &= jnp.all(commands[:, 1:] == 0)
    speed = jnp.hypot(fastest[0], fastest[2]) if settings.vehicle.holonomic else fastest[0]
    slow = speed + limits.turning_lever * fastest[1] < limits.rest_speed
    return _Progress(
        step=now.step + 1,
        sample=sample,
        generators=generators,
        guess=Guess(flow.travel, flow.growth),
        commands=commands,
        feedback=feedback,
        within_limits=now.within_limits & jnp.all(lowest <= highest),
        within_grip=now.within_grip & (flow.load <= limits.actuation.grip),
        at_rest=proposal.finished
        & stopped
        & slow
        & jnp.all((gain == 0) & (proposal.next_gain == 0)),
        memory=memory,
        table=lax.dynamic_update_index_in_dim(now.table, _as_row(sample), now.step + 1, 0),
    )


def _felt_inputs(
    settings: Settings, problem: Problem, index: Array, commands: Array, feedback: Array
) -> tuple[FeltInputs, np.ndarray]:
    """Each change of command within an input's delay window may have acted by any share."""
    windows, in_flight, limits = delay_windows(settings), problem.in_flight, problem.limits
    changes = jnp.abs(jnp.diff(commands, axis=0))
    mid = jnp.stack([(commands[a, i] + commands[b, i]) / 2 for i, (a, b) in enumerate(windows)])
    radius = jnp.stack([changes[a:b, i].sum() / 2 for i, (a, b) in enumerate(windows)])
    first, last = windows[1]
    doubt = feedback[first:last, 1].sum() / 2 + feedback[first : last + 1, 2].max()
    radius += np.eye(len(windows))[1] * doubt
    shares = np.bincount([first, last], [0.5, 0.5], len(commands))
    # The last row stands for every later period, by when those commands have all acted.
    row = jnp.minimum(index, len(in_flight.offset) - 1)
    felt = FeltInputs(
        mid + in_flight.offset[row] + limits.disturbance_mid,
        radius + in_flight.radius[row] + limits.disturbance_radius,
        jnp.sum(shares * feedback[:, 0]),
    )
    return felt, shares


def _judge(settings: Settings, problem: Problem, last: _Progress, measurement: Array) -> Plan:
    """Fill the samples after the last with the vehicle at rest, and hold all against obstacles."""
    limits, n = problem.limits, len(problem.start)
    resting = jnp.arange(settings.periods + 1) > last.step
    table = jnp.where(resting[:, None], _as_row(_at_rest(limits, last.sample)), last.table)
    states, widths, gains, inputs, sweep = _from_rows(table, last.sample)
    cos, sin = jnp.cos(states[:, 2]), jnp.sin(states[:, 2])
    rounding = COORDINATE_ROUNDING * jnp.abs(states[:, :2]).max() * jnp.arange(len(states))
    octagon = widths.octagon + rounding[:, None]
    planar = [octagon_support(octagon.T, *axis) for axis in ((cos, -sin), (sin, cos))]
    box = jnp.column_stack([*planar, widths.box[:, 2:]])
    ahead, left, heading = gains.T
    on_pose = jnp.column_stack([cos * ahead - sin * left, sin * ahead + cos * left, heading])
    turn = np.eye(inputs.shape[1])[1]
    gains = jnp.pad(on_pose[:-1, None], ((0, 0), (1, len(turn) - 2), (0, n - 3)))
    tube = Tube(box, octagon, sweep[1:], gains, widths.feedback[:-1, None] * turn)
    extent = jnp.hypot(*(states[:, :2] - problem.capsules.view[:2]).T) + 2 * octagon.max(axis=1)
    radius = extent.max() + limits.footprint_radius + _CLEARANCE_RANGE
    horizon = settings.periods * settings.control_period
    near, unseen = (within(each, radius, horizon) for each in (problem.capsules, problem.unseen))
    return judge_tube(
        settings,
        problem._replace(capsules=near, unseen=unseen),
        states,
        inputs[1:],
        tube,
        measurement,
        within_limits=last.within_limits,
        # One more sample must hold the roll that follows.
        at_rest=(last.at_rest & (last.step < settings.periods)) | ~limits.end_at_rest,
        within_grip=last.within_grip,
    )


def _at_rest(limits: Limits, sample: _Sample) -> _Sample:
    """A slow vehicle that is told to stop stays slow, and rolls `rest_distance` at most."""
    roll, lever, n = limits.actuation.rest_distance, limits.turning_lever, len(sample.centre)
    is_twist = (np.arange(n) == 3) | (np.arange(n) == 4)
    added = jnp.stack([roll, roll, roll / lever, limits.rest_speed, limits.rest_speed / lever])
    box = jnp.where(is_twist, 0, sample.widths.box) + jnp.pad(added, (0, n - 5))
    # Nothing is claimed of hidden states from here on.
    box = jnp.where(np.arange(n) < 5, box, LARGEST)
    widths = sample.widths._replace(box=box, octagon=sample.widths.octagon + roll)
    centre = jnp.where(is_twist, 0, sample.centre)
    return _Sample(centre, widths, 0 * sample.gain, sample.inputs, jnp.zeros(2))


def _aged_measurement_error(problem: Problem) -> Array:
    """Allow for an estimate like the start's. A guess will do: each use is checked against it."""
    measured, n = problem.limits.measurement_error, len(problem.start)
    aged = jnp.maximum(problem.start_error - measured, 0)
    aged = jnp.where(np.arange(n) < 2, aged[:2].max(), aged)
    guess = measured + 1.25 * aged + 0.02 * problem.latency
    # Feedback reads only the pose.
    return jnp.where(np.arange(n) < 3, guess, LARGEST)


def _as_row(sample: _Sample) -> Array:
    return jnp.concatenate([jnp.ravel(leaf) for leaf in jax.tree.leaves(sample)])


def _from_rows(table: Array, like: _Sample) -> _Sample:
    leaves, structure = jax.tree.flatten(like)
    parts = jnp.split(table, np.cumsum([leaf.size for leaf in leaves])[:-1], axis=1)
    shaped = [part.reshape(-1, *leaf.shape) for part, leaf in zip(parts, leaves, strict=True)]
    return jax.tree.unflatten(structure, shaped)
