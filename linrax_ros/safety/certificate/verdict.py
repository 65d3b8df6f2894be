"""Holds a tube against the obstacles. This is the only source of "certified"."""

import jax.numpy as jnp
from jax import Array

from linrax_ros.reach.tube import Tube, as_polytopes
from linrax_ros.safety.arrays import LARGEST
from linrax_ros.safety.certificate.clearance import obstacle_gaps, sweep_of, view_gaps
from linrax_ros.safety.problem import Capsules, Limits, Plan, Problem, Verdict
from linrax_ros.safety.settings import Settings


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
