"""Holds a tube against the obstacles. This is the only source of "certified"."""

import jax.numpy as jnp
from jax import Array, lax

from linrax_ros.reach.tube import Tube, as_polytopes
from linrax_ros.safety.arrays import LARGEST
from linrax_ros.safety.certificate.clearance import Sweep, least_gaps, sweep_of, view_gaps
from linrax_ros.safety.problem import Capsules, Plan, Problem, Verdict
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
    bulge = tube.sweep[:, 0]
    heading_error = jnp.maximum(tube.box[:-1, 2], tube.box[1:, 2]) + tube.sweep[:, 1]
    sweep = sweep_of(limits, states, tube.octagon, bulge, heading_error, times)
    gaps, view = period_gaps(sweep, problem.capsules, problem.unseen)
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
        sweep=bulge,
        measurement_error=measurement_error,
        clearance=clearance_from(gaps.min(), view.min()),
        nominal_states=states,
        nominal_inputs=inputs,
        nudged=jnp.array(False),
        heading_error=heading_error,
    )


def period_gaps(
    sweep: Sweep, capsules: Capsules, more: Capsules | None = None, counts: Array | bool = True
) -> tuple[Array, Array]:
    """Return the obstacles' `least_gaps`, and the gaps to the edge of the disc that they fill."""
    view = view_gaps(sweep, capsules).gap
    if more is not None:
        view = jnp.minimum(view, view_gaps(sweep, more).gap)
        padded = jnp.concatenate([capsules.rows, more.rows])
        rows = lax.dynamic_update_slice_in_dim(padded, more.rows, capsules.used, 0)
        capsules = capsules._replace(rows=rows, used=capsules.used + more.used)
    return least_gaps(sweep, capsules, counts), jnp.where(counts, view, jnp.inf)


def clearance_from(gap: Array, view: Array) -> Array:
    """An obstacle that was left out may stand just beyond the view, if that has an edge."""
    return jnp.minimum(gap, jnp.where(view > LARGEST / 2, jnp.inf, view))
