"""The check for immediate models. It trusts nothing about the plan that it is given."""

import jax
import jax.numpy as jnp
from jax import Array

from linrax_ros.kernels import product
from linrax_ros.models import Model
from linrax_ros.reach.intervals import Interval, enclose
from linrax_ros.reach.period import Period, linearize_period
from linrax_ros.reach.tube import Errors, Tube, propagate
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
    settings: Settings, problem: Problem, states: Array, inputs: Array, gains: Array
) -> Plan:
    """Judge centre states (N + 1, n), feedforward inputs (N, m) and gains (N, m, n).

    Gains are scaled down where feedback could pass an input limit; the plan holds those judged.
    Its `nominal_states` and `nominal_inputs` are its own, for the method to replace.
    """
    model, limits = settings.vehicle, problem.limits
    periods = _linearize_plan(settings, limits, states, inputs)
    # In closed loop a plan starts at the estimate, and its first input is sent as it stands.
    gains = jnp.where(problem.real_time & (jnp.arange(len(gains)) == 0)[:, None, None], 0, gains)
    room = jnp.minimum(limits.input_upper - inputs, inputs - limits.input_lower)
    errors = Errors(
        start=problem.start_error + jnp.abs(states[0] - problem.start),
        measurement=_aged_measurement_error(periods, limits, problem.latency),
        disturbance=limits.disturbance_radius,
    )
    tube = propagate(model, periods, states[:, 2], gains, jnp.maximum(room, 0), errors)
    slow = _final_speed(model, limits, states, inputs, tube) < limits.rest_speed
    return judge_tube(
        settings,
        problem,
        states,
        inputs,
        tube,
        errors.measurement,
        within_limits=jnp.all(tube.feedback <= room),
        at_rest=~limits.end_at_rest | slow,
        within_grip=jnp.array(True),
    )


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
