"""A certified plan that the vehicle has begun, and whether it may still be followed."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.kernels import one_kernel
from linrax_ros.safety.certificate.clearance import sweep_of
from linrax_ros.safety.certificate.compiler import Compiler
from linrax_ros.safety.certificate.conformance import describe_miss
from linrax_ros.safety.certificate.delay import TIME_RESOLUTION
from linrax_ros.safety.certificate.estimator import Estimate
from linrax_ros.safety.certificate.verdict import clearance_from, period_gaps
from linrax_ros.safety.obstacles.cover import Cover, gather
from linrax_ros.safety.problem import Capsules, Limits, Plan
from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.safety.settings import Settings

_STANDING = 0.02  # metres; a plan that moves less than this is only holding its place


def require_on_time(settings: Settings, lateness: float) -> None:
    """Raise a `Fault` unless a command that is this late is covered by its plan."""
    latest = settings.timing_tolerance * settings.control_period
    # A set-point model's tube holds lateness, but no command that comes early.
    earliest = 0.0 if settings.takes_setpoints else -latest
    if not earliest - TIME_RESOLUTION <= lateness <= latest + TIME_RESOLUTION:
        when = "late" if lateness > 0 else "early"
        raise Fault(Reason.OFF_SCHEDULE, f"the cycle came {1e3 * abs(lateness):.1f} ms {when}")


class Commitment(NamedTuple):
    """A plan, when its first command was due, and the settings under which it was certified.

    Each of the plan's samples begins a step of `periods_per_step` cycles, which send one input.
    """

    plan: Plan
    start: float
    settings: Settings
    inputs: np.ndarray  # of the last command
    next_cycle: int = 1  # the commands before this one have been sent
    is_parked: bool = False

    @property
    def end(self) -> int:
        """The first cycle after the plan."""
        return int(self.plan.ends or len(self.plan.inputs)) * self.settings.periods_per_step

    def cycle_due(self, time: float) -> int | None:
        """Return the next cycle if `time` is its time. A plan that has missed one is void."""
        if self.next_cycle >= self.end and time > self.time_of(self.end):
            return self.end
        try:
            require_on_time(self.settings, time - self.time_of(self.next_cycle))
        except Fault:
            return None
        return min(self.next_cycle, self.end)

    def place_of(self, cycle: int) -> tuple[int, int]:
        """Return a cycle's sample, and for how many periods that has been held by then."""
        if cycle == self.end:
            return len(self.plan.inputs), 0
        return divmod(cycle, self.settings.periods_per_step)

    def parked(self, resting: np.ndarray) -> "Commitment":
        """Return a plan whose tube is that of staying put, from a start below `rest_speed`."""
        plan, roll = self.plan, self.settings.rest_distance
        directions = plan.directions[0]
        rolled = roll * np.hypot(directions[:, 0], directions[:, 1])
        rolled += roll / self.settings.turning_lever * np.abs(directions[:, 2])
        # The brake takes any other state to rest by way of what the first period holds.
        lower = np.minimum(plan.lower[0], directions @ resting) - rolled
        upper = np.maximum(plan.upper[0], directions @ resting) + rolled
        further = directions[:, 3:].any(axis=1)
        lower = np.where(further, np.minimum(lower, plan.lower[1]), lower)
        upper = np.where(further, np.maximum(upper, plan.upper[1]), upper)
        standing = {
            "states": plan.states[0],
            "inputs": plan.inputs[0],
            "gains": 0.0,
            "directions": directions,
            "lower": lower,
            "upper": upper,
            "octagon": plan.octagon[0] + roll,
            "sweep": 0.0,
            "heading_error": plan.heading_error[0] + roll / self.settings.turning_lever,
        }
        rows = {name: np.full_like(getattr(plan, name), row) for name, row in standing.items()}
        return self._replace(plan=plan._replace(**rows), is_parked=True)

    def time_of(self, cycle: int) -> float:
        return self.start + cycle * self.settings.control_period

    def offset(self, sample: int, state: np.ndarray) -> np.ndarray:
        """Return `state` minus the centre, with the heading taken the short way round."""
        offset = state - self.plan.states[sample]
        offset[2] = math.remainder(offset[2], math.tau)
        return offset

    def contradicted_by(self, estimate: Estimate) -> str:
        """Return how an estimate at the next sample lies outside the tube, if it does."""
        settings, due = self.settings, estimate.time - self.settings.dead_time
        cycle = self.cycle_due(due)
        if cycle is None or (cycle == self.end and not settings.end_at_rest):
            return ""
        sample, held = self.place_of(cycle)
        lateness = 0.0 if cycle == self.end else due - self.time_of(cycle)
        # A tube says nothing of the state between its samples.
        if held or (settings.takes_setpoints and abs(lateness) > TIME_RESOLUTION):
            return ""
        excess = self._excess(sample, estimate, lateness)
        if not np.any(excess > 0):
            return ""
        face = int(np.nanargmax(excess))
        state = int(np.abs(self.plan.directions[sample, face]).argmax())
        miss = float(self.plan.directions[sample, face] @ self.offset(sample, estimate.state))
        allowed = max(abs(miss) - excess[face], 1e-9)
        return describe_miss(settings, state, miss, allowed, cycle * settings.control_period)

    def _excess(self, sample: int, estimate: Estimate, lateness: float) -> np.ndarray:
        """Return how far the estimate's box lies beyond each face.

        The estimate is of `lateness` seconds after the sample, by when the tube has moved on.
        """
        directions, states = self.plan.directions[sample], self.plan.states
        lifted = directions @ (states[sample] + self.offset(sample, estimate.state))
        steps = np.abs(np.diff(states[max(sample - 1, 0) : sample + 2], axis=0) @ directions.T)
        travel = steps.max(axis=0) * abs(lateness) / self.settings.in_plan_steps.control_period
        slack = np.abs(directions) @ estimate.error + travel
        below, above = self.plan.lower[sample] - lifted, lifted - self.plan.upper[sample]
        return np.maximum(below, above) - slack

    def command(self, cycle: int, estimate: Estimate | None) -> np.ndarray | None:
        """Return the feedback law's command, unless the estimate is worse than the tube allows."""
        plan, (sample, held) = self.plan, self.place_of(cycle)
        if cycle == self.end:
            return None
        if held:
            return self.inputs
        if not plan.gains[sample].any():
            return plan.inputs[sample]
        if estimate is None or not np.all(estimate.error <= plan.measurement_error):
            return None
        inputs = plan.inputs[sample] + plan.gains[sample] @ self.offset(sample, estimate.state)
        allowed = (self.settings.input_lower <= inputs) & (inputs <= self.settings.input_upper)
        return inputs if allowed.all() else None

    def stands_still_from(self, sample: int) -> bool:
        return bool(np.ptp(self.plan.states[sample:, :2], axis=0).max() < _STANDING)


class Recheck:
    """Measures what is left of a commitment against the newest obstacles."""

    def __init__(self, settings: Settings, compiler: Compiler) -> None:
        settings = settings.in_plan_steps
        periods = settings.periods

        def least_gaps(
            tube: tuple[Array, Array, Array, Array],
            first: Array,
            capsules: Capsules,
            limits: Limits,
        ) -> Array:
            times = settings.control_period * jnp.maximum(jnp.arange(periods + 1) - first, 0)
            sweep, counts = sweep_of(limits, *tube, times), jnp.arange(periods) >= first
            gaps, view = period_gaps(sweep, capsules, counts=counts)
            return clearance_from(gaps.min(), view.min())

        shapes = (periods + 1, len(settings.state_error)), (periods + 1, 4), (periods,), (periods,)
        nothing = gather((), np.zeros(2), 1.0, 0.0, 0.0, settings.obstacle_capacity)
        example = tuple(map(np.zeros, shapes)), np.int64(0), nothing, settings.limits
        self._least_gaps = compiler("least_gaps", one_kernel(least_gaps), *example)

    def clearance(
        self,
        commitment: Commitment,
        cycle: int,
        time: float,
        covers: Iterable[Cover],
        least_reach: float = 0.0,
    ) -> float | None:
        """Return the least gap from `cycle` on, or None if the tube is no longer clear."""
        plan, settings = commitment.plan, commitment.settings.in_plan_steps
        sample, held = commitment.place_of(cycle)
        # After its end a plan stays in its last period.
        first = min(sample, settings.periods - 1)
        positions, period = plan.states[first:, :2], settings.control_period
        extent = np.hypot(*(positions - positions[0]).T).max() + 2 * plan.octagon.max()
        reach = max(extent + settings.footprint_radius + 1.0, least_reach)
        horizon = (settings.periods - first) * period
        acts = time - held * commitment.settings.control_period + settings.dead_time
        capsules = gather(covers, positions[0], reach, acts, horizon, settings.obstacle_capacity)
        tube = plan.states, plan.octagon, plan.sweep, plan.heading_error
        gap = self._least_gaps(tube, np.int64(first), capsules, settings.limits)
        return float(gap) if gap > 0 else None
