"""The compiled search and check, behind NumPy arrays."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike

from linrax_ros.kernels import compile_kernels
from linrax_ros.reach.admission import require_sound
from linrax_ros.runtime import find_device
from linrax_ros.safety.arrays import finite_array
from linrax_ros.safety.nominals import Nominal, Trajectory, Twist
from linrax_ros.safety.obstacles.cover import Cover, gather
from linrax_ros.safety.problem import Guide, Method, Plan, Problem
from linrax_ros.safety.settings import Settings


class Planner:
    """Filters one horizon at a time, in float64. Building it compiles, which takes seconds."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.device = find_device(settings.device)
        with jax.enable_x64(True):
            require_sound(settings.vehicle, settings.model)
        self.method = _method(settings)
        example = pose_problem(settings, np.zeros(len(settings.state_error)), Twist(0, 0), ())
        self._search = self.compile(self.method.search, example, self.method.fresh_memory())

    def plan(self, start: ArrayLike, nominal: Nominal, covers: Iterable[Cover] = ()) -> Plan:
        """Return the plan nearest to `nominal` from time 0, searched for from scratch."""
        state = finite_array("start", start, (len(self.settings.state_error),))
        if isinstance(nominal, Trajectory):
            nominal.require_fit(self.settings)
        problem = pose_problem(self.settings, state, nominal, covers)
        return self.search(problem, self.method.fresh_memory())[0]

    def search(self, problem: Problem, memory: Any) -> tuple[Plan, Any]:
        """Run the method once; `memory` is what the last call returned."""
        return self._search(problem, memory)

    def compile(self, function: Callable[..., Any], *example: Any) -> Callable[..., Any]:
        """Compile for the example's shapes, and run once. The result can never compile again."""
        with jax.enable_x64(True), jax.default_device(self.device):
            program = compile_kernels(function).lower(*example).compile()

        def run(*arguments: Any) -> Any:
            with jax.enable_x64(True):
                return jax.tree.map(np.asarray, program(*arguments))

        run(*example)
        return run


def pose_problem(
    settings: Settings,
    start: np.ndarray,
    nominal: Nominal,
    covers: Iterable[Cover],
    time: float = 0,
) -> Problem:
    """Return the problem of a vehicle that is within `state_error` of `start` at `time`."""
    reference = nominal.reference(settings, time, start)
    reach = math.inf
    if reference.guide != Guide.INPUTS:
        # Farther obstacles are skipped for speed; the check keeps the plan within this reach.
        extent = np.hypot(*(reference.states[:, :2] - start[:2]).T).max()
        reach = 1.25 * extent + settings.footprint_radius + 2.0
    horizon = settings.periods * settings.control_period
    return Problem(
        start=start,
        start_error=np.array(settings.state_error),
        reference=reference,
        capsules=gather(covers, start[:2], reach, time, horizon, settings.obstacle_capacity),
        limits=settings.limits,
        latency=np.float64(0),
        stop_now=np.False_,
        real_time=np.False_,
        pace=np.float64(1),
    )


def _method(settings: Settings) -> Method:
    # Each is imported only when chosen, as the embedding's immrax takes seconds to load.
    if settings.method == "embedding":
        from linrax_ros.safety.embedding import Embedding

        return Embedding(settings)
    from linrax_ros.safety.linearized.method import Linearized

    return Linearized(settings)
