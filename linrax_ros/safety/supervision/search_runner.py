"""Each cycle's search, on a snapshot of the inputs."""

import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future, wait
from typing import NamedTuple

import numpy as np

from linrax_ros.safety.certificate.commitment import require_on_time
from linrax_ros.safety.certificate.compiled_model import CompiledModel
from linrax_ros.safety.certificate.delay import Sent, in_flight
from linrax_ros.safety.certificate.estimator import Estimate, Estimator
from linrax_ros.safety.nominals import Nominal
from linrax_ros.safety.obstacles import Cover
from linrax_ros.safety.obstacles.seen_space import Frontier
from linrax_ros.safety.planner import Planner, pose_problem
from linrax_ros.safety.problem import Capsules, Guide, Plan, Problem
from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.safety.settings.filter import Settings, same_bounds
from linrax_ros.safety.supervision.creep import Creeper
from linrax_ros.safety.supervision.pacing import Pacing
from linrax_ros.safety.supervision.unseen import limit_for_nudge


class Snapshot(NamedTuple):
    """All that a search reads."""

    start: float
    settings: Settings
    measured: Estimate
    sent: tuple[Sent, ...]
    last_speed: float | None
    nominal: Nominal
    nominal_fault: Fault | None
    covers: tuple[Cover, ...]
    remembered: tuple[Cover, ...]
    frontier: Frontier | None
    all_covers: tuple[Cover, ...]  # that a certified tube must stay off, of those three
    pace: float
    exempt: bool  # it holds no obstacles, so its plan certifies nothing
    periods: int = 1  # that the search has, in which the last command is repeated
    is_urgent: bool = False  # the last command was not certified


class SearchResult(NamedTuple):
    """All that a search yields."""

    snapshot: Snapshot
    estimate: Estimate
    capsules: Capsules
    plan: Plan
    stop: Plan | None  # a certified stop, if `plan` is not certified
    creep_inputs: np.ndarray | None  # if the vehicle is too close to certify any motion
    seconds: float  # that the search took, for each period that it had
    asked_to_stand: bool  # by a zero twist, or at the end of a path


class SearchRunner:
    """Runs the planner cycle after cycle, each time from where the last left off."""

    def __init__(
        self,
        planner: Planner,
        estimator: Estimator,
        model: CompiledModel,
        executor: Executor | None,
    ) -> None:
        self._planner, self._estimator, self._model = planner, estimator, model
        self._executor, self._memory = executor, planner.method.fresh_memory()
        self._latencies: deque[float] = deque(maxlen=50)
        self._running: Future[SearchResult] | None = None
        self._awaited, self._creeper = False, Creeper(model)
        self._last_start, self.pacing = -math.inf, Pacing(is_timed=executor is not None)

    @property
    def is_awaited(self) -> bool:
        return self._awaited

    def begin(self, snapshot: Snapshot | None) -> None:
        """Start on the snapshot, if there is one and the last search is over."""
        self._awaited = False
        if self._running is not None and not self._running.done():
            return
        self._running = None
        if snapshot is None:
            return
        self._awaited, self._running = True, Future()
        try:
            search = self._pose(snapshot)
            if self._executor:
                self._running = self._executor.submit(search)
            else:
                self._running.set_result(search())
        except Exception as error:  # `collect` reports it, as it does one from the executor.
            self._running.set_exception(error)

    def wait(self, seconds: float) -> None:
        if seconds > 0 and self._awaited and self._running:
            wait([self._running], seconds)

    def abandon(self) -> None:
        self._awaited = False

    def collect(self, now: float, settings: Settings) -> SearchResult:
        """Return the result for this moment, or raise why there is none."""
        search, awaited, self._awaited = self._running, self._awaited, False
        if search is None:
            raise Fault(Reason.STARTING, "no search has run yet")
        if not (awaited and search.done()):
            self.pacing.overran()
            raise Fault(Reason.SEARCH_OVERRAN, "the search took more than one control period")
        try:
            result = search.result()
        except Fault:
            raise
        except Exception as error:  # Whatever went wrong, the vehicle still needs a command.
            raise Fault(Reason.SEARCH_FAILED, f"{type(error).__name__}: {error}") from error
        if not same_bounds(result.snapshot.settings, settings):
            raise Fault(Reason.STARTING, "the bounds changed during the search")
        require_on_time(settings, now - result.snapshot.start)
        return result

    def _pose(self, snapshot: Snapshot) -> Callable[[], SearchResult]:
        """Pose the problem now, and return the search, which may then run on another thread."""
        begun, measured = time.perf_counter(), snapshot.measured
        settings = snapshot.settings.in_plan_steps
        # In closed loop a plan starts from a measurement, so both bounds describe it.
        shown = settings.vehicle.shown_count
        least = np.where(np.arange(len(measured.error)) < shown, settings.state_error, 0)
        measured = measured._replace(error=np.maximum(measured.error, least))
        acts = snapshot.start + settings.dead_time
        estimate = self._estimator.carry(snapshot.settings, measured, snapshot.sent, acts)
        estimate = self._model.centred_on(estimate, snapshot.last_speed)
        self._latencies.append(acts - measured.time)
        latency = np.float64(max(*self._latencies, settings.control_period))
        elapsed = (snapshot.start - self._last_start) / settings.control_period
        elapsed, self._last_start = min(max(elapsed, 0), settings.kept_periods), snapshot.start
        sent = (
            in_flight(settings, snapshot.sent, snapshot.start) if settings.takes_setpoints else None
        )

        def within(unseen: Frontier | None) -> Problem:
            problem = pose_problem(
                settings,
                estimate.state,
                snapshot.nominal,
                (*snapshot.covers, *snapshot.remembered),
                acts,
                unseen,
            )
            return problem._replace(
                start_error=estimate.error,
                latency=latency,
                stop_now=np.bool_(snapshot.nominal_fault is not None),
                real_time=np.True_,
                pace=np.float64(snapshot.pace),
                in_flight=sent,
            )

        unconfined = None if settings.stay_in_seen_space else snapshot.frontier
        posed = within(None if unconfined else snapshot.frontier)

        hurries = self.pacing.hurries(
            snapshot.periods * snapshot.settings.control_period, snapshot.is_urgent
        )

        def search() -> SearchResult:
            envelope = self._planner.envelope(settings)
            problem = posed._replace(envelope=envelope, elapsed=elapsed)
            memory = self._planner.method.in_a_hurry(self._memory) if hurries else self._memory
            plan, memory = self._planner.search(problem, memory)
            if unconfined and (limit := limit_for_nudge(settings, plan, unconfined)):
                plan, memory = self._planner.search(
                    within(limit)._replace(envelope=envelope, elapsed=0.0), memory
                )
            # A NaN must not outlive the cycle that caused it.
            sound = np.isfinite(plan.states).all()
            self._memory = memory if sound else self._planner.method.fresh_memory()
            # A set-point model's search has tried braking at once already.
            stop = None if plan.certified or settings.takes_setpoints else self._stop(problem)
            creep = self._creeper.inputs(settings, problem, plan)
            self.pacing.took(seconds := time.perf_counter() - begun, hurries)
            seconds /= snapshot.periods
            reference = problem.reference
            stands = reference.guide in (Guide.PATH, Guide.TWIST) and not reference.twists.any()
            return SearchResult(
                snapshot, estimate, problem.capsules, plan, stop, creep, seconds, stands
            )

        return search

    def _stop(self, problem: Problem) -> Plan | None:
        """Judge braking at once by itself: the failed tube's widths would make it look blocked."""
        braking = problem._replace(stop_now=np.True_)
        plan = self._planner.search(braking, self._planner.method.fresh_memory())[0]
        return plan if plan.certified else None
