"""The compiled search and check, behind NumPy arrays."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from linrax_ros.programs import compile_on
from linrax_ros.reach.admission import require_sound
from linrax_ros.reach.setpoint_admission import require_sound_setpoints
from linrax_ros.runtime import find_device, in_float64
from linrax_ros.safety.arrays import finite_array
from linrax_ros.safety.certificate.compiler import Compiler
from linrax_ros.safety.certificate.delay import settled
from linrax_ros.safety.nominals import Nominal, Trajectory, Twist
from linrax_ros.safety.obstacles.cover import Cover, gather
from linrax_ros.safety.problem import Capsules, Envelope, Guide, Method, Plan, Problem
from linrax_ros.safety.search.setpoint.envelope import measure, unbounded
from linrax_ros.safety.search.setpoint.line import longest_route
from linrax_ros.safety.search.setpoint.method import RouteFollowing
from linrax_ros.safety.settings.filter import Settings, same_bounds

# How many times its measured size the error of a typical start is.
_AGEING = 1.5
# Obstacles are gathered out to where a detour may lead. Along a route, that is these footprint
# radii and metres past its end; otherwise this multiple of the nominal's extent, plus these metres.
_ROUTE_RADII, _ROUTE_MARGIN = 3, 1.0
_DETOUR_FACTOR, _DETOUR_MARGIN = 1.25, 2.0


class Planner:
    """Filters one horizon at a time, in float64. Building it compiles, which takes seconds.

    `meanwhile` is called once the model is admitted, on another thread while the search is built.
    """

    def __init__(
        self,
        settings: Settings,
        device: jax.Device | None = None,
        meanwhile: Callable[[], object] = lambda: None,
    ) -> None:
        self.settings = settings
        self.device = device or find_device(settings.device)
        _admit(settings)
        self._measured: tuple[Settings, Envelope] | None = None
        self.method = _method(settings)
        example = pose_problem(settings, np.zeros(len(settings.state_error)), Twist(0, 0), ())
        self.compiler = Compiler(settings, self.device)
        self._search = self.compiler(
            "search", self.method.search, example, self.method.fresh_memory(), meanwhile=meanwhile
        )

    def plan(self, start: ArrayLike, nominal: Nominal, covers: Iterable[Cover] = ()) -> Plan:
        """Return the plan nearest to `nominal` from time 0, searched for from scratch."""
        state = finite_array("start", start, (len(self.settings.state_error),))
        if isinstance(nominal, Trajectory):
            nominal.require_fit(self.settings)
        problem = pose_problem(self.settings, state, nominal, covers)
        problem = self._steady(problem)._replace(envelope=self.envelope(self.settings))
        return self.search(problem, self.method.fresh_memory())[0]

    def search(self, problem: Problem, memory: Any) -> tuple[Plan, Any]:
        """Run the method once; `memory` is what the last call returned."""
        return self._search(problem, memory)

    def envelope(self, settings: Settings) -> Envelope | None:
        """Return a set-point model's envelope. New settings cost some twenty checks."""
        if not settings.takes_setpoints:
            return None
        if self._measured is None or not same_bounds(self._measured[0], settings):
            self._measured = settings, measure(settings, partial(self.on_empty_floor, settings))
        return self._measured[1]

    def on_empty_floor(self, settings: Settings, speed: float) -> Plan:
        """Return the plan that the closed loop would make, driving straight at `speed`."""
        if settings.control_period != self.settings.control_period:
            settings = settings.in_plan_steps
        with in_float64():
            start = np.array(settings.vehicle.state_from((0.0, 0.0, 0.0), speed, 0.0), dtype=float)
        problem = self._steady(pose_problem(settings, start, Twist(speed, 0), ()))
        error = np.maximum(settings.state_error, settings.measurement_error)
        if settings.takes_setpoints:
            shown = settings.vehicle.shown_count
            # Hidden states have settled by now, and the others have aged since odometry.
            error = np.r_[_AGEING * error[:shown], settings.state_error[shown:]]
        period = np.float64(settings.control_period)
        problem = problem._replace(start_error=error, latency=period, real_time=np.True_)
        plan = self.search(problem, self.method.fresh_memory())[0]
        return plan._replace(certified=plan.certified & ~(settings.takes_setpoints & plan.nudged))

    def _steady(self, problem: Problem) -> Problem:
        """Take a set-point model to have long been sent the twist that it starts with."""
        if not self.settings.takes_setpoints:
            return problem
        with in_float64():
            start, period = problem.start, jnp.asarray(self.settings.control_period)
            inputs = self.settings.vehicle.inputs_for(start, start[3], start[4], period)
        if self.settings.vehicle.holonomic:
            inputs = np.r_[inputs[:2], start[5]]
        inputs = np.clip(np.asarray(inputs), problem.limits.input_lower, problem.limits.input_upper)
        return problem._replace(in_flight=settled(self.settings, inputs))

    def compile(self, function: Callable[..., Any], *example: Any) -> Callable[..., Any]:
        """Compile for the example's shapes, and run once. The result can never compile again."""
        return compile_on(self.device, function, *example)


def pose_problem(
    settings: Settings,
    start: np.ndarray,
    nominal: Nominal,
    covers: Iterable[Cover],
    time: float = 0,
    unseen: Cover | None = None,
) -> Problem:
    """Return the problem of a vehicle that is within `state_error` of `start` at `time`.

    Its tube must also stay off `unseen`, the edge of the space that sensors have shown.
    """
    reference = nominal.reference(settings, time, start)
    reach = math.inf
    # Farther obstacles are skipped for speed; the check keeps the plan within this reach.
    if settings.takes_setpoints:
        reach = (
            longest_route(settings, start[3])
            + _ROUTE_RADII * settings.footprint_radius
            + _ROUTE_MARGIN
        )
    elif reference.guide != Guide.INPUTS:
        extent = np.hypot(*(reference.states[:, :2] - start[:2]).T).max()
        reach = _DETOUR_FACTOR * extent + settings.footprint_radius + _DETOUR_MARGIN
    horizon = settings.periods * settings.control_period
    edges = [unseen] if unseen else []

    def near(covers: Iterable[Cover]) -> Capsules:
        return gather(covers, start[:2], reach, time, horizon, settings.obstacle_capacity)

    problem = Problem(
        start=start,
        start_error=np.array(settings.state_error),
        reference=reference,
        capsules=near(covers if settings.takes_setpoints else [*covers, *edges]),
        limits=settings.limits,
        latency=np.float64(0),
        stop_now=np.False_,
        real_time=np.False_,
        pace=np.float64(1),
        elapsed=np.float64(1),
    )
    if not settings.takes_setpoints:
        return problem
    commands = settled(settings, np.zeros(len(settings.input_lower)))
    return problem._replace(in_flight=commands, envelope=unbounded(settings), unseen=near(edges))


def _admit(settings: Settings) -> None:
    """Refuse an unsound model. The built-in ones are admitted by the tests, as tracing is slow."""
    if type(settings.vehicle).__module__.startswith("linrax_ros.models."):
        return
    with in_float64(), jax.default_device(find_device("cpu")):
        if settings.takes_setpoints:
            require_sound_setpoints(settings.setpoint_vehicle, settings.model)
        else:
            require_sound(settings.vehicle, settings.model)


def _method(settings: Settings) -> Method:
    if settings.takes_setpoints:
        return RouteFollowing(settings)
    # Each is imported only when chosen, as the embedding's immrax takes seconds to load.
    if settings.method == "embedding":
        from linrax_ros.safety.search.embedding.method import Embedding

        return Embedding(settings)
    from linrax_ros.safety.search.linearized.method import Linearized

    return Linearized(settings)
