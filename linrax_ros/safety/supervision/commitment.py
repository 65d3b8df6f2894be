"""A certified plan that the vehicle has begun, and whether it may still be followed."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.kernels import one_kernel
from linrax_ros.safety.check import clearance_from, period_gaps
from linrax_ros.safety.obstacles.cover import Cover, gather
from linrax_ros.safety.planner import Planner
from linrax_ros.safety.problem import Capsules, Limits, Plan
from linrax_ros.safety.settings import Settings
from linrax_ros.safety.supervision.estimator import Estimate


@dataclass(frozen=True)
class Commitment:
    """A plan, the time of its first sample, and the settings under which it was certified."""

    plan: Plan
    start: float
    settings: Settings

    def sample_at(self, time: float) -> int | None:
        """Return the sample due at `time`, the last one after the end, or None between samples."""
        position = (time - self.start) / self.settings.control_period
        if position > self.settings.periods:
            return self.settings.periods
        on_time = abs(position - round(position)) <= self.settings.timing_tolerance
        return round(position) if on_time and round(position) >= 0 else None

    def time_of(self, sample: int) -> float:
        return self.start + sample * self.settings.control_period

    def offset(self, sample: int, state: np.ndarray) -> np.ndarray:
        """Return `state` minus the centre, with the heading taken the short way round."""
        offset = state - self.plan.states[sample]
        offset[2] = math.remainder(offset[2], math.tau)
        return offset

    def rules_out(self, sample: int, estimate: Estimate, lateness: float = 0.0) -> bool:
        """Does one of the polytope's faces separate it from the estimate's whole box?

        The estimate is of `lateness` seconds after the sample, by when the tube has moved on.
        """
        directions, states = self.plan.directions[sample], self.plan.states
        lifted = directions @ (states[sample] + self.offset(sample, estimate.state))
        steps = np.abs(np.diff(states[max(sample - 1, 0) : sample + 2], axis=0) @ directions.T)
        travel = steps.max(axis=0) * abs(lateness) / self.settings.control_period
        slack = np.abs(directions) @ estimate.error + travel
        below, above = self.plan.lower[sample] - lifted, lifted - self.plan.upper[sample]
        return bool(np.any(np.maximum(below, above) > slack))

    def command(self, sample: int, estimate: Estimate) -> np.ndarray | None:
        """Return the feedback law's command, unless the estimate is worse than the tube allows."""
        plan = self.plan
        if not np.all(estimate.error <= plan.measurement_error):
            return None
        inputs = plan.inputs[sample] + plan.gains[sample] @ self.offset(sample, estimate.state)
        allowed = (self.settings.input_lower <= inputs) & (inputs <= self.settings.input_upper)
        return inputs if allowed.all() else None

    def stands_still_from(self, sample: int) -> bool:
        return bool(np.ptp(self.plan.states[sample:, :2], axis=0).max() < 0.02)


class Recheck:
    """Measures what is left of a commitment against the newest obstacles."""

    def __init__(self, planner: Planner) -> None:
        settings = planner.settings
        periods = settings.periods

        def least_gaps(
            states: Array,
            octagon: Array,
            sweep: Array,
            first: Array,
            capsules: Capsules,
            limits: Limits,
        ) -> Array:
            times = settings.control_period * jnp.maximum(jnp.arange(periods + 1) - first, 0)
            gaps = jnp.stack(period_gaps(states, octagon, sweep, times, capsules, limits))
            least = jnp.where(jnp.arange(periods) >= first, gaps, jnp.inf).min(axis=1)
            return clearance_from(least[0], least[1])

        shapes = (periods + 1, len(settings.state_error)), (periods + 1, 4), (periods,)
        nothing = gather((), np.zeros(2), 1.0, 0.0, 0.0, settings.obstacle_capacity)
        example = *map(np.zeros, shapes), np.int64(0), nothing, settings.limits
        self._least_gaps = planner.compile(one_kernel(least_gaps), *example)

    def clearance(
        self, commitment: Commitment, sample: int, time: float, covers: Iterable[Cover]
    ) -> float | None:
        """Return the least gap from `sample` on, or None if the tube is no longer clear."""
        plan, settings = commitment.plan, commitment.settings
        # After its end a plan stays in its last period.
        first = min(sample, settings.periods - 1)
        positions, period = plan.states[first:, :2], settings.control_period
        extent = np.hypot(*(positions - positions[0]).T).max() + 2 * plan.octagon.max()
        reach = extent + settings.footprint_radius + 1.0
        horizon = (settings.periods - first) * period
        capsules = gather(covers, positions[0], reach, time, horizon, settings.obstacle_capacity)
        tube = plan.states, plan.octagon, plan.sweep
        gap = self._least_gaps(*tube, np.int64(first), capsules, settings.limits)
        return float(gap) if gap > 0 else None
