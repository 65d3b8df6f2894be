"""The check for immediate models. It trusts nothing about the plan that it is given."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from linrax_ros.kernels import held_from, one_kernel, product
from linrax_ros.models import Model
from linrax_ros.reach.intervals import Interval, enclose
from linrax_ros.reach.period import Period, linearize_period
from linrax_ros.reach.tube import Errors, Tube, propagate
from linrax_ros.safety.arrays import LARGEST
from linrax_ros.safety.certificate.verdict import judge_tube
from linrax_ros.safety.problem import Limits, Plan, Problem
from linrax_ros.safety.settings import Settings


def _linearize_plan(settings: Settings, limits: Limits, states: Array, inputs: Array) -> Period:
    """Linearise each of a plan's periods. The centre feels the middle of the disturbance."""

    def one(start: Array, end: Array, held: Array) -> Period:
        return linearize_period(
            settings.vehicle, start, end, held, settings.control_period, settings.steps_per_period
        )

    return jax.vmap(one)(states[:-1], states[1:], inputs + limits.disturbance_mid)


def certify(
    settings: Settings,
    problem: Problem,
    states: Array,
    inputs: Array,
    gains: Array,
    ends: Array | None = None,
) -> Plan:
    """Judge centre states (N + 1, n), feedforward inputs (N, m) and gains (N, m, n).

    Gains are scaled down where feedback could pass an input limit; the plan holds those judged.
    Its `nominal_states` and `nominal_inputs` are its own, for the method to replace. With
    `end_at_rest`, a plan that `ends` at an earlier sample must be at rest there, and stays put.
    """
    return compose_check(settings, lambda stage: stage)(problem, states, inputs, gains, ends)


def compose_check(settings: Settings, wrap: Callable[..., Any] = one_kernel) -> Callable[..., Plan]:
    """Return `certify` for these settings. Its stages compile faster as kernels of their own."""
    linearize, enclose_runs, judge = (
        wrap(partial(stage, settings)) for stage in (_linearize_plan, _enclose_runs, _judge)
    )

    def check(
        problem: Problem, states: Array, inputs: Array, gains: Array, ends: Array | None
    ) -> Plan:
        if ends is not None:
            ends = jnp.where(
                problem.limits.end_at_rest, jnp.clip(ends, 1, len(inputs)), len(inputs)
            )
            states, inputs = held_from(ends, states), held_from(ends - 1, inputs)
        periods = linearize(problem.limits, states, inputs)
        tube, measurement_error = enclose_runs(problem, periods, states, inputs, gains, ends)
        return judge(problem, states, inputs, tube, measurement_error, ends)

    return check


def _enclose_runs(
    settings: Settings,
    problem: Problem,
    periods: Period,
    states: Array,
    inputs: Array,
    gains: Array,
    ends: Array | None,
) -> tuple[Tube, Array]:
    """Return the tube, and the measurement error that it allows for."""
    limits = problem.limits
    # In closed loop a plan starts at the estimate, and its first input is sent as it stands.
    gains = jnp.where(problem.real_time & (jnp.arange(len(gains)) == 0)[:, None, None], 0, gains)
    errors = Errors(
        start=problem.start_error + jnp.abs(states[0] - problem.start),
        measurement=_aged_measurement_error(periods, limits, problem.latency),
        disturbance=limits.disturbance_radius,
    )
    room = jnp.maximum(_room(limits, inputs), 0)
    tube = propagate(settings.vehicle, periods, states[:, 2], gains, room, errors, ends)
    return tube, errors.measurement


def _judge(
    settings: Settings,
    problem: Problem,
    states: Array,
    inputs: Array,
    tube: Tube,
    measurement_error: Array,
    ends: Array | None,
) -> Plan:
    limits = problem.limits
    slow = _final_speed(settings.vehicle, limits, states, inputs, tube) < limits.rest_speed
    plan = judge_tube(
        settings,
        problem,
        states,
        inputs,
        tube if ends is None else _at_rest_after(limits, tube, ends),
        measurement_error,
        within_limits=jnp.all(tube.feedback <= _room(limits, inputs)),
        at_rest=~limits.end_at_rest | slow,
        within_grip=jnp.array(True),
    )
    return plan._replace(ends=ends)


def _at_rest_after(limits: Limits, tube: Tube, ends: Array) -> Tube:
    """A slow vehicle that is told to stop rolls `rest_distance` at most. Only its pose is bound."""
    roll, later = limits.rest_distance, jnp.arange(len(tube.box))[:, None] > ends
    further = jnp.full(tube.box.shape[1] - 3, LARGEST)
    grown = jnp.concatenate([jnp.stack([roll, roll, roll / limits.turning_lever]), further])
    return tube._replace(
        box=tube.box + jnp.where(later, grown, 0),
        octagon=tube.octagon + jnp.where(later, roll, 0),
        sweep=jnp.where(later[1:], 0, tube.sweep),
        gains=jnp.where(later[1:, :, None], 0, tube.gains),
    )


def _room(limits: Limits, inputs: Array) -> Array:
    return jnp.minimum(limits.input_upper - inputs, inputs - limits.input_lower)


def _aged_measurement_error(periods: Period, limits: Limits, latency: Array) -> Array:
    """Allow for extrapolating a measurement. A guess will do: each use is checked against it."""
    error = limits.measurement_error
    planar = jnp.arange(len(error)) < 2
    any_heading = jnp.where(planar, jnp.sqrt(error[0] ** 2 + error[1] ** 2), error)
    a = jnp.abs(periods.steps.state_jacobian).max(axis=(0, 1))
    b = jnp.abs(periods.steps.input_jacobian).max(axis=(0, 1))
    rate = product(a, any_heading) + product(b, limits.disturbance_radius)
    rate += latency * product(a, rate)
    rate = jnp.where(planar, jnp.sqrt(rate[0] ** 2 + rate[1] ** 2), rate)
    return error + latency * (1.25 * rate + 0.02)


def _final_speed(model: Model, limits: Limits, states: Array, inputs: Array, tube: Tube) -> Array:
    state = Interval(states[-1], tube.box[-1])
    held = Interval(
        inputs[-1] + limits.disturbance_mid, tube.feedback[-1] + limits.disturbance_radius
    )
    velocity = enclose(model.dynamics, state, held).magnitude
    return jnp.sqrt(velocity[0] ** 2 + velocity[1] ** 2)
