"""The centre of a plan: the nominal's feedback law, plus a nudge, ending in a stop."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.kernels import product, scan_until
from linrax_ros.models import Model
from linrax_ros.reach.period import advance_centre
from linrax_ros.safety.problem import Guide, Limits, Plan, Problem, Values
from linrax_ros.safety.search.guidance import Guidance, nominal_inputs, prepare, slow_down
from linrax_ros.safety.settings import Settings

KNOTS = 8
_MOST_ROUGH_STEPS = 25
# Nudges and planned braking use this share of each limit, leaving the rest to feedback.
_USABLE = 0.8
# Models are probed at this speed (m/s), which is too low for drag to help.
_PROBE_SPEED = 0.2
# Feedback gets these seconds, plus the time to shed this speed error (m/s), to bring runs to rest.
_SETTLING_TIME, _SETTLING_ERROR = 0.1, 0.3
_WEAKEST_BRAKE = 3.0  # seconds per m/s; past it, settling would take up the horizon
_LAG_WEIGHTS = 1.6, 0.4  # at the span's start and end; their mean is 1
# In closed loop, a plan among static obstacles drives for these seconds or these footprint radii,
# whichever is more, and then stops. Over a longer way, its knots would be too far apart to swerve.
_DRIVING_TIME, _DRIVING_RADII = 1.5, 14
_SHORT_HORIZON = 2.0  # seconds; up to this, a plan always spans it all
_LEAST_PACE = 0.05  # m/s; lag is measured against this where the nominal stands still


class Nudge(NamedTuple):
    """A change to the nominal. All zeros is the nominal itself."""

    knots: Array  # (KNOTS, m) of a piecewise linear input, in half-ranges
    cut: Array  # the share of the span by which the stop comes early


class Restraint(NamedTuple):
    """Which inputs a nudge may not use freely. For a trajectory at full pace, there are none."""

    speed_signs: Array  # (m,) 1 or -1 as an input raises or lowers the speed, else 0
    spins: Array  # (m,) whether an input must not turn a vehicle that is told to stand

    def pacing(
        self, model: Model, state: Array, speeds: Array, period: Array | float
    ) -> tuple[Array, Array]:
        """Return the least and greatest inputs that end a period between `speeds` (2,)."""
        zero, response, paced = jnp.zeros(()), jnp.asarray(period), self.speed_signs != 0
        slow, fast = (model.inputs_for(state, speed, zero, response) for speed in speeds)
        lower, upper = jnp.minimum(slow, fast), jnp.maximum(slow, fast)
        return jnp.where(paced, lower, -jnp.inf), jnp.where(paced, upper, jnp.inf)

    def bounds(
        self, model: Model, state: Array, speeds: Array, still: Array, own: Array, period: Values
    ) -> tuple[Array, Array]:
        """Return `pacing`, with no turn if told to be `still`, and the nominal's `own` inside."""
        lower, upper = self.pacing(model, state, speeds, period)
        pinned = self.spins & still
        return (
            jnp.where(pinned | (own < lower), own, lower),
            jnp.where(pinned | (own > upper), own, upper),
        )


class RolloutSetup(NamedTuple):
    """What every rollout of one cycle shares."""

    problem: Problem
    guidance: Guidance
    braking: Array  # (2,) seconds to shed 1 m/s, forwards and backwards
    settling: Array  # seconds left at the end for feedback to bring every run to rest
    least_cut: Array  # of any nudge
    restraint: Restraint
    span: Array  # the periods that the knots cover, and within which the plan stops

    @property
    def one_way(self) -> Array:
        """Whether the vehicle can neither back up nor turn on the spot to get out of a stall."""
        paced = jnp.any(self.restraint.speed_signs != 0) & ~self.restraint.spins.any()
        return paced & (self.problem.limits.speed_allowance == 0)


class Rollout(NamedTuple):
    states: Array  # (N + 1, n)
    inputs: Array  # (N, m)
    wanted: Array  # (N, m) by the nominal in those states
    lag: Array  # (3 N,) behind, left and right of the nominal's pace, as shares of its progress
    asked: Array  # (N, 2) the nominal's speed and turn rate


def set_up_rollouts(settings: Settings, problem: Problem) -> RolloutSetup:
    model, period = settings.vehicle, settings.control_period
    probes = jnp.array([_PROBE_SPEED, -_PROBE_SPEED])
    braking = jax.vmap(partial(_seconds_to_shed, model, problem.limits))(probes)
    settling = jnp.maximum(
        _SETTLING_TIME + _SETTLING_ERROR * jnp.minimum(braking[0], _WEAKEST_BRAKE), 3 * period
    )
    # A vehicle that stops at once has no speed to settle.
    settling = jnp.where(braking[0] == 0, period, settling)
    guidance = prepare(model, problem.reference, period)
    guidance = slow_down(model, guidance, problem.start, problem.pace, period)
    least_cut = jnp.where(problem.stop_now, 1.0, 0.0)
    span = _span(settings, problem, guidance, braking.max(), settling)
    restraint = _restraint(model, problem)
    return RolloutSetup(problem, guidance, braking, settling, least_cut, restraint, span)


def _may_end_early(settings: Settings) -> bool:
    return settings.method == "linearized" and settings.horizon > _SHORT_HORIZON


def end_of(settings: Settings, setup: RolloutSetup) -> Array | None:
    """Return the sample at which plans end, or None where that is always the last."""
    return setup.span.astype(int) if _may_end_early(settings) else None


def _span(
    settings: Settings, problem: Problem, guidance: Guidance, braking: Array, settling: Array
) -> Array:
    limits = problem.limits
    if not _may_end_early(settings):
        return jnp.asarray(float(settings.periods))
    idle = jnp.clip(0, limits.input_lower, limits.input_upper)
    moving = jnp.abs(settings.vehicle.motion(problem.start, idle)[0])
    speed = jnp.maximum(jnp.abs(guidance.speeds).max(), moving)
    driving = jnp.maximum(_DRIVING_TIME, _DRIVING_RADII * limits.footprint_radius / (speed + 1e-9))
    periods = jnp.ceil((driving + speed * braking + settling) / settings.control_period)
    applies = problem.real_time & limits.end_at_rest & ~problem.capsules.any_moves
    applies &= (problem.reference.guide != Guide.INPUTS) & (periods < settings.periods)
    return jnp.where(applies, periods, settings.periods)


def speed_range(limits: Limits, asked: Array) -> Array:
    """Return the least and greatest speed to which a nudge may take a vehicle asked for `asked`."""
    allowance = limits.speed_allowance
    return jnp.stack([jnp.minimum(asked, 0) - allowance, jnp.maximum(asked, 0) + allowance])


def knot_weights(shares: Array) -> Array:
    """Return the matrix that takes knots to their values at these shares of the span."""
    distance = jnp.clip(shares, 0, 1)[:, None] * (KNOTS - 1) - np.arange(KNOTS)
    return jnp.maximum(1 - jnp.abs(distance), 0)


def rough_steps(settings: Settings, setup: RolloutSetup) -> tuple[int, Array]:
    """Return how many steps a rough rollout takes to cover the span, and the periods in each."""
    steps = -(-settings.periods // -(-settings.periods // _MOST_ROUGH_STEPS))
    return steps, jnp.ceil(setup.span / steps - 1e-6)


def roll_out(settings: Settings, setup: RolloutSetup, nudge: Nudge, rough: bool = False) -> Rollout:
    """Drive the centre over the span: period by period, or in `rough_steps`."""
    model, limits, guidance = settings.vehicle, setup.problem.limits, setup.guidance
    steps, periods = rough_steps(settings, setup) if rough else (settings.periods, 1)
    duration, span = periods * settings.control_period, setup.span * settings.control_period
    precise = not rough and settings.steps_per_period > 1
    stops = limits.end_at_rest | (nudge.cut > 0)
    deadline = jnp.where(stops, (1 - nudge.cut) * span - setup.settling, 1e9)
    (usable_lower, usable_upper), slowed = _usable(limits), setup.problem.pace < 1

    def advance(carry: tuple, row: tuple) -> tuple[tuple, tuple]:
        (state, place, speed, braking), (elapsed, change) = carry, row
        waypoint = guidance.at(place)
        swerve = change[-1] / limits.half_range[-1]
        wanted = nominal_inputs(model, guidance.guide, waypoint, state, duration, swerve, slowed)
        allowed = jnp.clip(wanted, limits.input_lower, limits.input_upper)
        lower, upper = jnp.minimum(usable_lower, allowed), jnp.maximum(usable_upper, allowed)
        asked = jnp.stack([waypoint.speed, waypoint.turn_rate])
        speeds, still = speed_range(limits, waypoint.speed), jnp.all(asked == 0)
        bounds = setup.restraint.bounds(model, state, speeds, still, allowed, duration)
        driving = jnp.clip(clamp(allowed + change, *bounds), lower, upper)

        # Braking fades in over one step, so that the stopping place is continuous in the nudge.
        needed = jnp.maximum(speed * setup.braking[0], -speed * setup.braking[1])
        braking = jnp.clip((elapsed + needed - deadline) / duration + 1, braking, 1)
        stopping = model.brake(state, driving, jnp.asarray(duration))
        stopping = jnp.clip(
            stopping, jnp.minimum(usable_lower, driving), jnp.maximum(usable_upper, driving)
        )
        inputs = jnp.clip(
            driving + braking * (stopping - driving), limits.input_lower, limits.input_upper
        )

        after = advance_centre(model, state, inputs + limits.disturbance_mid, duration, precise)
        dx, dy = (after[:2] - state[:2]) / duration
        speed = jnp.sqrt(dx**2 + dy**2 + 1e-12)
        speed = jnp.where(dx * jnp.cos(state[2]) + dy * jnp.sin(state[2]) < 0, -speed, speed)
        pace = jnp.abs(waypoint.speed)
        lag = pace - jnp.sign(waypoint.speed) * (waypoint.cos * dx + waypoint.sin * dy)
        # A twist has no line to come back to, so veering off it counts, or a wall would turn it.
        veer = jnp.where(guidance.guide == Guide.TWIST, waypoint.cos * dy - waypoint.sin * dx, 0)
        place = guidance.next_row(place, waypoint, after, periods)
        return (after, place, speed, braking), (after, inputs, wanted, lag, veer, pace, asked)

    begins = jnp.arange(steps) * periods
    changes = product(knot_weights(begins / (setup.span - 1)), nudge.knots) * limits.half_range
    rows = begins * settings.control_period, changes
    start, zero = setup.problem.start, jnp.zeros(())
    coasting = model.motion(start, jnp.clip(0, limits.input_lower, limits.input_upper))[0]
    first = start, zero, coasting, zero
    ends = None if rough else end_of(settings, setup)
    states, inputs, wanted, lag, veer, pace, asked = scan_until(advance, first, rows, ends)[1]
    # Early lag weighs more, or a plan to wait and then go would be renewed for ever.
    counts, (early, late) = begins < setup.span, _LAG_WEIGHTS
    weights = early + (late - early) * np.arange(steps) / jnp.maximum(counts.sum() - 1, 1)
    lag = (jnp.stack([lag * weights, veer, -veer]) * counts).ravel()
    progress = lax.stop_gradient(jnp.maximum((pace * counts).sum(), _LEAST_PACE * counts.sum()))
    return Rollout(jnp.concatenate([start[None], states]), inputs, wanted, lag / progress, asked)


def clamp(value: Array, lower: Array, upper: Array) -> Array:
    """Clip, with a slope of 1 on a bound. The nominal lies on one, where `clip` gives a half."""
    return jnp.where(value < lower, lower, jnp.where(value > upper, upper, value))


def ending_on_brake(
    settings: Settings, setup: RolloutSetup, state: Array, inputs: Array, gains: Array
) -> Array:
    """Return `gains` (N, m, n), with the brake's own at the last `state` for the final periods.

    Holding a position costs speed, which the last moments cannot spare.
    """
    period = jnp.asarray(settings.control_period)
    braking = jax.jacfwd(settings.vehicle.brake)(state, inputs, period)
    return jnp.where(settling_periods(settings, setup)[:, None, None], braking, gains)


def settling_periods(settings: Settings, setup: RolloutSetup) -> Array:
    """Return, for each period, whether its only job is to come to rest."""
    remaining = settings.control_period * (setup.span - np.arange(settings.periods))
    return setup.problem.limits.end_at_rest & (remaining <= setup.settling + 1e-9)


def beside_nominal(problem: Problem, plan: Plan, nominal: Rollout, changed: Array) -> Plan:
    """Fill in a checked plan's nominal. It is `nudged` if `changed`, slowed or begun otherwise."""
    slowed = (problem.pace < 1) & (jnp.any(nominal.asked != 0) | (problem.pace == 0))
    allowed = jnp.clip(nominal.wanted[0], problem.limits.input_lower, problem.limits.input_upper)
    bare = problem.reference.guide == Guide.INPUTS
    return plan._replace(
        nominal_states=nominal.states,
        nominal_inputs=jnp.where(bare, nominal.wanted, nominal.inputs),
        nudged=changed | slowed | jnp.any(plan.inputs[0] != allowed),
    )


def _restraint(model: Model, problem: Problem) -> Restraint:
    """Find out from the model which inputs set its speed, and whether it turns on the spot."""
    guide, limits, zero = problem.reference.guide, problem.limits, jnp.zeros(())
    applies = (guide == Guide.TWIST) | (guide == Guide.PATH) | (problem.pace < 1)
    rest = jnp.stack(model.state_from((zero, zero, zero), zero, zero))
    stand, go, spin = (
        model.inputs_for(rest, zero + speed, zero + turn_rate, zero + 1)
        for speed, turn_rate in ((0, 0), (_PROBE_SPEED, 0), (0, 1))
    )
    turning = np.arange(len(stand)) == len(stand) - 1
    # A car's steering stays free, so that it can still swerve while it brakes.
    spins = turning & (spin != stand) & (limits.speed_allowance == 0)
    return Restraint(jnp.where(applies & ~turning, jnp.sign(go - stand), 0), applies & spins)


def _usable(limits: Limits) -> tuple[Array, Array]:
    idle = jnp.clip(0, limits.input_lower, limits.input_upper)
    lower, upper = limits.input_lower - idle, limits.input_upper - idle
    return idle + _USABLE * lower, idle + _USABLE * upper


def _seconds_to_shed(model: Model, limits: Limits, speed: Array) -> Array:
    """Measure the planned deceleration at a low speed, where drag does not help."""
    instant, zero = jnp.asarray(1e-4), jnp.zeros(())
    state = jnp.stack(model.state_from((zero, zero, zero), zero + speed, zero))
    stopping = model.brake(state, jnp.zeros_like(limits.input_lower), instant)
    stopping = jnp.clip(stopping, *_usable(limits))
    before, after = (jnp.abs(model.motion(state, stopping, time)[0]) for time in (0.0, instant))
    return jnp.where(before < 1e-9, 0, instant / jnp.maximum(before - after, 1e-3 * instant))
