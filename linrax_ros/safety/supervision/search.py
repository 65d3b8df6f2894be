"""One cycle's search, on a snapshot of the inputs."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from linrax_ros.safety.nominals import Nominal
from linrax_ros.safety.obstacles import Cover
from linrax_ros.safety.planner import Planner, pose_problem
from linrax_ros.safety.problem import Capsules, Plan
from linrax_ros.safety.reasons import Fault
from linrax_ros.safety.settings import Settings
from linrax_ros.safety.supervision.drive import Drive
from linrax_ros.safety.supervision.escape import way_out
from linrax_ros.safety.supervision.estimator import Estimate, Estimator, Sent
from linrax_ros.safety.supervision.inbox import Odometry


@dataclass(frozen=True)
class Snapshot:
    """All that a search reads."""

    start: float
    settings: Settings
    odometry: Odometry
    sent: tuple[Sent, ...]
    nominal: Nominal
    aimlessness: Fault | None
    covers: tuple[Cover, ...]


@dataclass(frozen=True)
class Finding:
    """All that a search yields."""

    snapshot: Snapshot
    estimate: Estimate
    capsules: Capsules
    plan: Plan
    way_out: np.ndarray | None
    seconds: float


class Search:
    """Runs the planner cycle after cycle, each time from where the last left off."""

    def __init__(self, planner: Planner, estimator: Estimator, drive: Drive) -> None:
        self._planner, self._estimator, self._drive = planner, estimator, drive
        self._memory = planner.method.fresh_memory()
        self._latencies: deque[float] = deque(maxlen=50)

    def pose(self, snapshot: Snapshot) -> Callable[[], Finding]:
        """Pose the problem now, and return the search, which may then run on another thread."""
        begun, settings = time.perf_counter(), snapshot.settings
        estimate = self._estimator.estimate(
            settings, snapshot.odometry, snapshot.sent, snapshot.start, to_plan_from=True
        )
        self._latencies.append(snapshot.start - snapshot.odometry.stamp)
        problem = pose_problem(
            settings, estimate.state, snapshot.nominal, snapshot.covers, snapshot.start
        )._replace(
            start_error=estimate.error,
            latency=np.float64(max(*self._latencies, settings.control_period)),
            stop_now=np.bool_(snapshot.aimlessness is not None),
            real_time=np.True_,
        )

        def search() -> Finding:
            plan, memory = self._planner.search(problem, self._memory)
            # A NaN must not outlive the cycle that caused it.
            sound = np.isfinite(plan.states).all()
            self._memory = memory if sound else self._planner.method.fresh_memory()
            escape = None if plan.certified else way_out(settings, self._drive, problem, plan)
            seconds = time.perf_counter() - begun
            return Finding(snapshot, estimate, problem.capsules, plan, escape, seconds)

        return search
