"""The sound check. It trusts nothing about a plan, and is the only source of "certified"."""

import jax
import jax.numpy as jnp
from jax import Array

from linrax_ros.kernels import product
from linrax_ros.models import Model
from linrax_ros.reach.intervals import Interval, enclose
from linrax_ros.reach.period import Period, linearize_period
from linrax_ros.reach.tube import Errors, Tube, as_polytopes, propagate
from linrax_ros.safety.arrays import LARGEST
from linrax_ros.safety.clearance import obstacle_gaps, sweep_of, view_gaps
from linrax_ros.safety.problem import Capsules, Limits, Plan, Problem, Verdict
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


def judge_tube(
    settings: Settings,
    problem: Problem,
    states: Array,
    inputs: Array,
    tube: Tube,
    measurement_error: Array,
    **tests: Array,
) -> Plan:
    """Hold a tube against the obstacles. `tests` are the parts of the `Verdict` already known."""
    times, limits = settings.control_period * jnp.arange(len(states)), problem.limits
    gaps, view = period_gaps(states, tube.octagon, tube.sweep, times, problem.capsules, limits)
    verdict = Verdict(
        bounded=jnp.isfinite(sum(jnp.sum(part) for part in (*tube, states, inputs))),
        clear=jnp.all(gaps > 0),
        in_view=jnp.all(view > 0),
        method_agrees=jnp.array(True),
        **tests,
    )
    directions, lower, upper = as_polytopes(states, tube)
    return Plan(
        certified=jnp.all(jnp.stack(verdict)),
        verdict=verdict,
        states=states,
        inputs=inputs,
        gains=tube.gains,
        directions=directions,
        lower=lower,
        upper=upper,
        octagon=tube.octagon,
        sweep=tube.sweep,
        measurement_error=measurement_error,
        clearance=clearance_from(gaps.min(), view.min()),
        nominal_states=states,
        nominal_inputs=inputs,
        nudged=jnp.array(False),
    )


def period_gaps(
    states: Array, octagon: Array, bulge: Array, times: Array, capsules: Capsules, limits: Limits
) -> tuple[Array, Array]:
    """Return each period's gap to the obstacles, and to the edge of the disc that they fill."""
    sweep = sweep_of(states, octagon, bulge + limits.footprint_radius, times)
    return jnp.minimum(*obstacle_gaps(sweep, capsules).gap), view_gaps(sweep, capsules).gap


def clearance_from(gap: Array, view: Array) -> Array:
    """An obstacle that was left out may stand just beyond the view, if that has an edge."""
    return jnp.minimum(gap, jnp.where(view > LARGEST / 2, jnp.inf, view))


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
