"""The paper's Algorithm 1 as a method: descend on SafetyCheck, then submit to the sound check."""

import math
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.kernels import blank, one_kernel, product
from linrax_ros.models import Model
from linrax_ros.reach.period import advance_centre
from linrax_ros.reach.refined import EmbeddingSystem
from linrax_ros.reach.refined.inclusion import require_immrax
from linrax_ros.safety.certificate.immediate import certify
from linrax_ros.safety.problem import Guide, Method, Plan, Problem, Values
from linrax_ros.safety.search.embedding.gradient import Descent, descend_to_safety
from linrax_ros.safety.search.embedding.overlap import Shadow, total_overlap
from linrax_ros.safety.search.rollout import (
    KNOTS,
    Nudge,
    Restraint,
    Rollout,
    beside_nominal,
    clamp,
    ending_on_brake,
    roll_out,
    set_up_rollouts,
    settling_periods,
    speed_range,
)
from linrax_ros.safety.settings import Settings

_EULER_STEP = 0.005
# Gradient steps per round, and rounds of descent and check: in real time, and with time to spare.
_STEPS, _ROUNDS = (4, 40), (1, 4)
# A nudge uses this share of each input's range, leaving the rest to feedback.
_USABLE = 0.9
# The share of a margin that outlasts a cycle which did not ask for more.
_KEPT = 0.98
# A margin grows by this multiple of the overlap that the check found, plus these metres.
_MARGIN_GROWTH, _MARGIN_STEP = 1.5, 0.002
_RICCATI_STEPS = 1000


class Memory(NamedTuple):
    """What one cycle leaves for the next."""

    nudge: Values  # (N, m) added to the nominal's inputs
    margin: Values  # metres added to each obstacle


class _Task(NamedTuple):
    """What every candidate of one search shares, for N periods."""

    problem: Problem
    nominal: Rollout
    gains: Array  # (N, m, n)
    settles: Array  # (N,) whether the period's only job is to come to rest
    expected: Array  # (m,) the disturbance under which the tracked trajectory runs
    restraint: Restraint
    speeds: Array  # (N, 2) the least and greatest that a nudge may lead to


class _Round(NamedTuple):
    number: Array
    again: Array
    memory: Memory
    plan: Plan


class Embedding(Method):
    """Nudges the inputs by the gradient of the overlap, and then checks the plan."""

    def __init__(self, settings: Settings) -> None:
        require_immrax()
        self._settings, model = settings, settings.vehicle
        self._substeps = math.ceil(settings.control_period / _EULER_STEP - 1e-6)
        directions = lifting_matrix(len(model.state_names))
        self._system = EmbeddingSystem(lambda x, u, w: model.dynamics(x, u + w), directions)
        self._shadow = Shadow(directions)
        self._pose = one_kernel(self._task_for)
        self._descend = one_kernel(self._descent_from)
        self._judge = one_kernel(self._plan_for)

    def fresh_memory(self) -> Memory:
        settings = self._settings
        return Memory(np.zeros((settings.periods, len(settings.input_lower))), np.zeros(()))

    def search(self, problem: Problem, memory: Memory) -> tuple[Plan, Memory]:
        task = self._pose(problem)
        nominal = task.nominal.inputs

        def play(last: _Round) -> _Round:
            found, margin = self._descend(task, last.memory), last.memory.margin
            plan = self._judge(task, found.inputs, found.safe)
            # The paper leaves out measurement error and Euler's error; a margin makes up for them.
            short = found.safe & plan.verdict.bounded & plan.verdict.in_view & ~plan.verdict.clear
            margin = jnp.where(
                short, margin - _MARGIN_GROWTH * plan.clearance + _MARGIN_STEP, _KEPT * margin
            )
            again = short & (last.number + 1 < jnp.where(problem.real_time, *_ROUNDS))
            return _Round(last.number + 1, again, Memory(found.inputs - nominal, margin), plan)

        unjudged = blank(self._judge, task, nominal, jnp.array(False))
        first = _Round(jnp.array(0), jnp.array(True), memory, unjudged)
        last = lax.while_loop(lambda last: last.again, play, first)
        one_period_on = jnp.pad(last.memory.nudge[1:], ((0, 1), (0, 0)))
        return last.plan, last.memory._replace(nudge=one_period_on)

    def _task_for(self, problem: Problem) -> _Task:
        settings, limits = self._settings, problem.limits
        setup = set_up_rollouts(settings, problem)
        model = settings.vehicle
        untouched = Nudge(jnp.zeros((KNOTS, len(model.input_names))), setup.least_cut)
        nominal = roll_out(settings, setup, untouched)
        gain = constant_gain(model, problem.start, nominal.inputs[0], limits.feedback_strength)
        gains = ending_on_brake(settings, setup, nominal.states[-1], nominal.inputs[-1], gain)
        # Bare inputs mean the undisturbed run, as in the paper. Other nominals allow for the bias.
        bare = (problem.reference.guide == Guide.INPUTS) & ~limits.end_at_rest
        bias = limits.disturbance_mid
        least = bias - jnp.clip(bias, -limits.disturbance_radius, limits.disturbance_radius)
        settles = settling_periods(settings, setup)
        # The nominal itself may be outside the range, while it slows to what is asked.
        reached = jax.vmap(model.motion, (0, 0, None))(
            nominal.states[:-1], nominal.inputs, settings.control_period
        )[:, 0]
        slow, fast = speed_range(limits, nominal.asked[:, 0])
        speeds = jnp.stack([jnp.minimum(slow, reached), jnp.maximum(fast, reached)], axis=1)
        expected = jnp.where(bare, least, bias)
        return _Task(problem, nominal, gains, settles, expected, setup.restraint, speeds)

    def _descent_from(self, task: _Task, memory: Memory) -> Descent:
        limits, nominal = task.problem.limits, task.nominal.inputs
        reserve = (1 - _USABLE) * limits.half_range
        model, period = self._settings.vehicle, self._settings.control_period
        lower, upper = jax.vmap(partial(task.restraint.bounds, model, period=period))(
            task.nominal.states[:-1], task.speeds, jnp.all(task.nominal.asked == 0, axis=1), nominal
        )
        bounds = (
            jnp.maximum(jnp.minimum(limits.input_lower + reserve, nominal), lower),
            jnp.minimum(jnp.maximum(limits.input_upper - reserve, nominal), upper),
        )
        return descend_to_safety(
            lambda inputs: self._safety_check(task, inputs, memory.margin),
            nominal,
            bounds,
            max_steps=jnp.where(task.problem.real_time, *_STEPS),
            hint=nominal + memory.nudge,
        )

    def _tracked(self, task: _Task, inputs: Array) -> tuple[Array, Array]:
        """Return the states (N, n) that feedback tracks, and the inputs (N, m) with their stop."""
        model, limits = self._settings.vehicle, task.problem.limits
        period = jnp.asarray(self._settings.control_period)
        nudged = jnp.any(inputs != task.nominal.inputs)

        def advance(state: Array, row: tuple[Array, ...]) -> tuple[Array, tuple[Array, Array]]:
            held, settles, speeds = row
            # Accelerations add up, so bounds on each period's input do not bound the speed.
            bounds = task.restraint.pacing(model, state, speeds, period)
            paced = jnp.clip(clamp(held, *bounds), limits.input_lower, limits.input_upper)
            held = jnp.where(nudged & (task.restraint.speed_signs != 0), paced, held)
            braking = model.brake(state, held, period)
            held = jnp.where(
                settles, jnp.clip(braking, limits.input_lower, limits.input_upper), held
            )
            return self._advance(state, held + task.expected), (state, held)

        return lax.scan(advance, task.problem.start, (inputs, task.settles, task.speeds))[1]

    def _safety_check(self, task: _Task, inputs: Array, margin: Array) -> Array:
        problem, limits, repeats = task.problem, task.problem.limits, self._substeps
        unexpected = limits.disturbance_mid - task.expected
        tube = self._system.tube(
            self._system.lift(
                problem.start - problem.start_error, problem.start + problem.start_error
            ),
            np.full(len(inputs) * repeats, self._settings.control_period / repeats),
            jnp.repeat(self._tracked(task, inputs)[1] + task.expected, repeats, axis=0),
            (unexpected - limits.disturbance_radius, unexpected + limits.disturbance_radius),
            jnp.repeat(task.gains, repeats, axis=0),
        )
        corners, (rows, used, _) = self._shadow.corners(tube.lower, tube.upper), problem.capsules
        grown_by = limits.footprint_radius + margin
        return total_overlap(self._shadow, corners, tube.times, rows, used, grown_by)

    def _plan_for(self, task: _Task, inputs: Array, safe: Array) -> Plan:
        problem, limits, nominal = task.problem, task.problem.limits, task.nominal

        # The check's centre feels the middle of the disturbance. This is the same law about it.
        def advance(centre: Array, row: tuple[Array, Array, Array]) -> tuple[Array, tuple]:
            tracked, feedforward, gain = row
            held = feedforward + product(gain, centre - tracked)
            held = jnp.clip(held, limits.input_lower, limits.input_upper)
            after = self._advance(centre, held + limits.disturbance_mid)
            return after, (after, held)

        rows = (*self._tracked(task, inputs), task.gains)
        later, held = lax.scan(advance, problem.start, rows)[1]
        states = jnp.concatenate([problem.start[None], later])
        plan = certify(self._settings, problem, states, held, task.gains)
        verdict = plan.verdict._replace(method_agrees=safe)
        plan = plan._replace(certified=plan.certified & safe, verdict=verdict)
        changed = problem.stop_now | jnp.any(inputs != nominal.inputs)
        return beside_nominal(problem, plan, nominal, changed)

    def _advance(self, state: Array, inputs: Array) -> Array:
        settings = self._settings
        precise = settings.steps_per_period > 1
        return advance_centre(settings.vehicle, state, inputs, settings.control_period, precise)


def lifting_matrix(states: int) -> np.ndarray:
    """Return the paper's H for any model: the identity, then x and y plus and minus the heading."""
    unit = np.eye(states)
    coupled = [unit[axis] + sign * unit[2] for axis in (0, 1) for sign in (1, -1)]
    return np.vstack([unit, *coupled])


def constant_gain(model: Model, state: Array, inputs: Array, strength: Array | float = 1) -> Array:
    """Return the LQR gain (m, n) for driving straight on from `state`; Q = I, R = I / strength^2.

    The Riccati equation is integrated rather than solved: a car at rest cannot be steered, and
    has no solution.
    """
    straight = jnp.where(np.arange(len(inputs)) < len(inputs) - 1, inputs, 0)
    a, b = jax.jacfwd(model.dynamics, argnums=(0, 1))(state, straight)

    def gain_of(value: Array) -> Array:
        return -(strength**2) * product(b.T, value)

    def relax(_: int, value: Array) -> Array:
        feedback = product(b, gain_of(value))
        pull = product(value, a + feedback / 2)
        # Short of the fastest mode's time constant, so that Euler's method converges.
        step = 0.5 / (jnp.linalg.norm(a + feedback) + strength * jnp.linalg.norm(b) + 1)
        return value + step * (pull + pull.T + jnp.eye(len(a)))

    return gain_of(lax.fori_loop(0, _RICCATI_STEPS, relax, jnp.zeros_like(a)))
