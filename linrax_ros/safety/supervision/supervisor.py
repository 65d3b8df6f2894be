"""Picks each cycle's command. Time is an argument, so it runs alike with or without ROS."""

import dataclasses
from concurrent.futures import Executor
from functools import partial
from typing import Any

import jax
import numpy as np

from linrax_ros.runtime import build_in_time, find_device
from linrax_ros.safety.certificate.commitment import Commitment, Recheck, require_on_time
from linrax_ros.safety.certificate.compiled_model import CompiledModel
from linrax_ros.safety.certificate.compiler import Compiler
from linrax_ros.safety.certificate.estimator import estimator_for
from linrax_ros.safety.decision import Decision, objection_to
from linrax_ros.safety.motion import prepare_placement
from linrax_ros.safety.nominals import Twist
from linrax_ros.safety.nominals.base import unmet_part
from linrax_ros.safety.planner import Planner
from linrax_ros.safety.problem import Plan
from linrax_ros.safety.reasons import Fault, Mode, Reason
from linrax_ros.safety.settings.filter import Settings, require_reconfigurable, same_bounds
from linrax_ros.safety.supervision.feasibility import why_motionless
from linrax_ros.safety.supervision.inbox import Inbox
from linrax_ros.safety.supervision.rehearsal import cycle_seconds
from linrax_ros.safety.supervision.schedule import Kept, Repeated, Schedule
from linrax_ros.safety.supervision.search_runner import SearchResult, SearchRunner, Snapshot
from linrax_ros.safety.supervision.tracker import Tracker


class Supervisor:
    """Each period: fill `inbox`, send what `decide` returns, then call `plan_ahead`.

    A search thus has a whole period to run, and a command never waits for one. With an `executor`
    of one worker it runs there; without, `plan_ahead` runs it. Scans are merged into the seen
    space on `chores`, or else by `plan_ahead` too. Building a supervisor compiles.
    """

    def __init__(
        self, settings: Settings, executor: Executor | None = None, chores: Executor | None = None
    ) -> None:
        first = find_device(settings.device)
        second = find_device("cpu") if settings.device == "auto" else first
        self._executor: Executor | None = None
        self._chores = chores
        # Why `device: auto` passed over a GPU, if it did.
        self.device_note = build_in_time(
            (first, second), partial(self._build, settings), cycle_seconds, settings.control_period
        )[1]
        self._executor = executor
        self.reset(settings)

    def _build(self, settings: Settings, device: jax.Device) -> "Supervisor":
        def build_the_rest() -> None:
            compiler = Compiler(settings, device)
            self.model = CompiledModel(settings, compiler)
            self._estimator = estimator_for(settings, compiler)
            self._recheck = Recheck(settings, compiler)
            prepare_placement(settings)

        self._configured = settings
        self.planner = Planner(settings.in_plan_steps, device, build_the_rest)
        self._judged: tuple[Settings, str] | None = None
        self.reset(settings)
        self.planner.envelope(settings)  # It would otherwise delay the first search.
        self.why_motionless()
        return self

    def reset(self, settings: Settings | None = None) -> None:
        """Forget every input, command and plan, as at the start. Nothing is compiled again."""
        settings = settings or self._configured
        require_reconfigurable(self._configured, settings)
        self.inbox = Inbox(settings)
        self._search = SearchRunner(self.planner, self._estimator, self.model, self._executor)
        self._tracker = Tracker(self.inbox, self.model, self._estimator, self._recheck)
        self._schedule = Schedule(self._tracker, self._search)
        self._last: Decision | None = None
        self._monitor, self._history = self._tracker.monitor, self._tracker.history
        # While this is set, the nominal is followed blindly and nothing is certified.
        self.exemption: Fault | None = None

    @property
    def settings(self) -> Settings:
        return self.inbox.settings

    @property
    def drive(self) -> CompiledModel:
        """Another name for `model`."""
        return self.model

    @property
    def tube_escapes(self) -> int:
        """How often odometry has contradicted the bounds."""
        return self._monitor.escapes

    @tube_escapes.setter
    def tube_escapes(self, count: int) -> None:
        self._monitor.escapes = count

    def why_motionless(self) -> str:
        """Return which setting keeps any motion on an empty floor from being certified, if any."""
        if self._judged is None or not same_bounds(self._judged[0], self.settings):
            self._judged = self.settings, why_motionless(self.planner, self.settings)
        return self._judged[1]

    def reconfigure(self, settings: Settings) -> None:
        """Use these settings from the next command on, or raise `InputError` and change nothing."""
        require_reconfigurable(self._configured, settings)
        self.inbox.reconfigure(self._history.time, settings)

    def plan_ahead(self, now: float, start: float) -> None:
        """Provide for the command that `decide` will return at time `start`.

        That begins a search, unless the plan in force will do.
        """
        inbox, snapshot, measured = self.inbox, None, self._tracker.observe(now)
        exempt = self.exemption is not None
        if measured and not inbox.sensing_fault(now) and not self._passes_on():
            distrusted = self._monitor.contradiction(self.settings, start)
            lapsed = self._history.has_lapsed(self.settings, start)
            snapshot = Snapshot(
                start=start,
                settings=self.settings,
                measured=measured,
                sent=() if lapsed else tuple(self._history.sent),
                last_speed=None if lapsed else self._history.speed,
                nominal=inbox.nominal or Twist(0, 0),
                nominal_fault=inbox.nominal_fault(start),
                covers=() if exempt else tuple(inbox.covers.values()),
                remembered=() if exempt else tuple(inbox.memory.covers()),
                frontier=None if exempt else inbox.memory.frontier(),
                exempt=exempt,
                pace=self.settings.degraded_speed if distrusted else 1.0,
            )
        self._schedule.plan_ahead(snapshot, self._last)
        inbox.memory.tidy(now, self._chores)

    def decide(self, now: float) -> Decision:
        """Return the command to hold from `now`: a new plan's, the last plan's, or the brake."""
        kept = self._schedule.take_kept()
        if now < self._history.time:
            fault = Fault(Reason.CLOCK_JUMPED_BACK, f"by {self._history.time - now:.3f} s")
            self.inbox.forget_timed()
            self._history.sent.clear()
            self._monitor.restart(now)
            self.inbox.notify(now, fault)
            return self.halt(now, fault)
        if self.exemption and self._passes_on():
            return self._pass_on(now, self.exemption)
        sensing_fault = self.inbox.sensing_fault(now)
        if sensing_fault:
            notice = self.inbox.notice(now)
            jumped = notice and notice.reason == Reason.CLOCK_JUMPED_BACK
            return self.halt(now, notice if notice and jumped else sensing_fault)
        self._tracker.catch_up(now)
        if isinstance(kept, Repeated):
            return self._record(self._repeat(now, kept.decision), repeats=True)
        if kept:
            return self._record(self._keep(now, kept))
        self._schedule.adopted(None)
        try:
            result = self._rechecked(now, self._search.collect(now, self.settings))
            if result.snapshot.exempt and not self.exemption:
                raise Fault(Reason.STARTING, "filtering has only just resumed")
        except Fault as fault:
            return self._record(self._without_plan(now, fault, None))

        self._tracker.watch_tube(now, result.estimate)
        if result.plan.certified and result.creep_inputs is None:
            decision = self._adopt(now, result, result.plan, result.snapshot.nominal_fault)
            self._schedule.adopted(result)
        else:
            known = self._judged and same_bounds(self._judged[0], self.settings) and self._judged[1]
            objection = Fault(Reason.NO_SAFE_PLAN, known or objection_to(result.plan))
            decision = self._without_plan(now, objection, result)
        decision = dataclasses.replace(
            decision,
            attempt=result.plan,
            capsules=result.capsules,
            search_seconds=result.seconds,
            remembered=result.snapshot.remembered,
            frontier=result.snapshot.frontier,
        )
        return self._record(decision)

    def confirm(self, decision: Decision, earliest: float, latest: float) -> Decision:
        """Say between which times the last decision went out. Too late, it is not certified.

        Call this where deciding or sending takes time on the clock.
        """
        self._history.retime(self.settings, earliest, latest)
        decision, commitment = (
            dataclasses.replace(decision, time=earliest),
            self._tracker.commitment,
        )
        # A vehicle at rest stays so, whenever it is told to.
        if not commitment or commitment.is_parked or commitment.next_cycle > commitment.end:
            return decision
        due = commitment.time_of(commitment.next_cycle - 1)
        try:
            require_on_time(self.settings, latest - due)
        except Fault as fault:
            self._tracker.commitment = None
            self._last = decision.withdrawn(fault) if decision.certified else decision
            return self._last
        return dataclasses.replace(decision, lateness=earliest - due)

    def halt(self, now: float, fault: Fault) -> Decision:
        """Give up every plan and return the brake. A set-point model takes several to stop."""
        self._tracker.catch_up(now)
        self._tracker.commitment = None
        self._schedule.abandon()
        self._tracker.estimate(now)
        return self._record(self._tracker.stop(now, Mode.UNCERTIFIED, fault))

    def stand_by(self, now: float) -> None:
        """Call this in place of `plan_ahead` if the decision was not sent, as others may drive."""
        self._history.interrupted, self._tracker.commitment = True, None
        self._schedule.abandon()
        self.inbox.memory.tidy(now, self._chores)

    def overrule(self) -> None:
        """Call this before `plan_ahead` if the vehicle obeys the nominal, and not the decision."""
        nominal, odometry, now = self.inbox.nominal, self.inbox.odometry, self._history.time
        if not isinstance(nominal, Twist) or self.inbox.nominal_fault(now):
            # What it was sent is unknown, so it is taken to be holding its motion.
            state = odometry.state if odometry else self._history.belief
            motion = (
                state[3:5] if self.settings.takes_setpoints else (self.model.speed_of(state), 0)
            )
            nominal = Twist(motion[0], motion[1], now)
            self._monitor.excuse(now)
        self._history.overrule(self.settings, nominal)
        self._tracker.commitment = self._last = None

    def _passes_on(self) -> bool:
        """An exempt twist needs no search, and so no sensor."""
        return self.exemption is not None and isinstance(self.inbox.nominal, Twist | None)

    def _pass_on(self, now: float, exemption: Fault) -> Decision:
        nominal = self.inbox.nominal
        self._monitor.excuse(now)  # A bare twist keeps to no rate limit, and a dock may push back.
        if not isinstance(nominal, Twist) or self.inbox.nominal_fault(now):
            return self.halt(now, exemption)
        self._tracker.catch_up(now)
        self._schedule.abandon()
        self._tracker.estimate(now)
        inputs = self.model.inputs_asked(self.settings, self._history.belief, nominal)
        return self._record(
            Decision(now, Mode.UNCERTIFIED, exemption.reason, str(exemption), inputs)
        )

    def _keep(self, now: float, kept: Kept) -> Decision:
        """Go on with the plan in force, as `plan_ahead` meant to, if odometry and time agree."""
        tracker, result = self._tracker, kept.result
        fault = Fault(Reason.SEARCH_OVERRAN, "the search took more than one control period")
        # Within a step the command is repeated, and the tube says nothing of the state.
        is_repeated = kept.commitment.place_of(kept.commitment.next_cycle)[1] > 0
        estimate, decision = None if is_repeated else tracker.estimate(now), None
        if estimate:
            tracker.watch_tube(now, estimate)
            self._history.keep_speed()
        if estimate or is_repeated:
            # If odometry has just contradicted it, its command is still sent, but not certified.
            refuted = not tracker.commitment and self._monitor.contradiction(self.settings, now)
            tracker.commitment = kept.commitment if refuted else tracker.commitment
            decision = tracker.go_on(now, estimate, fault, kept.clearance)
            tracker.commitment = None if refuted else tracker.commitment
        if not decision:
            fault = self._why_not_kept(now)
            self._schedule.abandon()
            tracker.commitment = None
            return tracker.stop(now, Mode.UNCERTIFIED, fault)
        if not result:
            return decision
        # Like a new plan, what is left of it begins now.
        plan = result.plan.from_sample(decision.sample)
        return dataclasses.replace(
            decision,
            **self._status(now, result, plan, result.snapshot.nominal_fault),
            plan=plan,
            sample=0,
            attempt=plan,
            capsules=result.capsules,
            remembered=result.snapshot.remembered,
            frontier=result.snapshot.frontier,
        )

    def _repeat(self, now: float, last: Decision) -> Decision:
        """Send the last command again. Only a vehicle that is parked stays certified."""
        fault = Fault(last.reason, last.detail)
        if last.certified:
            clearance = self._tracker.clearance_at(now)
            if clearance and (parked := self._tracker.go_on(now, None, fault, clearance)):
                return dataclasses.replace(parked, mode=last.mode, inputs=last.inputs)
            fault = Fault(Reason.NO_SAFE_PLAN, "the last plan's stop can no longer be certified")
        self._tracker.commitment = None
        return Decision(
            now, Mode.UNCERTIFIED, fault.reason, str(fault), last.inputs, stop=last.stop
        )

    def _why_not_kept(self, now: float) -> Fault:
        commitment = self._tracker.commitment
        if commitment and not same_bounds(commitment.settings, self.settings):
            return Fault(Reason.STARTING, "the bounds changed during the last period")
        if commitment:
            try:
                require_on_time(self.settings, now - commitment.time_of(commitment.next_cycle))
            except Fault as fault:
                return fault
        doubt = self._monitor.contradiction(self.settings, now)
        return doubt or Fault(Reason.STARTING, "the commands since the last odometry are not known")

    def _rechecked(self, now: float, result: SearchResult) -> SearchResult:
        """Hold the plans of a search that began several cycles ago against the newest obstacles."""
        snapshot = result.snapshot
        if snapshot.periods == 1:
            return result
        if not (snapshot.sent and self._history.has_only_repeated(snapshot.sent[-1])):
            raise Fault(Reason.SEARCH_OVERRAN, "the command changed during the search")

        def still_clear(plan: Plan) -> Plan:
            commitment = Commitment(plan, snapshot.start, snapshot.settings, plan.inputs[0])
            reach = float(result.capsules.view[2])
            if gap := self._recheck.clearance(commitment, 0, now, self._tracker.covers(), reach):
                return plan._replace(clearance=gap)
            return plan._replace(certified=False, verdict=plan.verdict._replace(clear=False))

        stop = result.stop and still_clear(result.stop)
        return dataclasses.replace(
            result,
            plan=still_clear(result.plan) if result.plan.certified else result.plan,
            stop=stop if stop and stop.certified else None,
        )

    def _status(
        self, now: float, result: SearchResult, plan: Plan, stopping: Fault | None
    ) -> dict[str, Any]:
        """Return the mode, reason and detail of a plan that answers the present nominal."""
        mode, reason = (
            (Mode.NUDGED, Reason.AVOIDING) if plan.nudged else (Mode.NOMINAL, Reason.CLEAR)
        )
        unmet = unmet_part(result.snapshot.nominal, result.snapshot.settings)
        limited = Fault(Reason.NOMINAL_LIMITED, unmet) if unmet else None
        fault = stopping or self.inbox.notice(now) or limited
        return {
            "mode": Mode.FALLBACK if stopping else mode,
            "reason": fault.reason if fault else reason,
            "detail": str(fault or ""),
        }

    def _adopt(
        self, now: float, result: SearchResult, plan: Plan, stopping: Fault | None
    ) -> Decision:
        """Commit to a certified plan. `stopping` says why, if it brakes at once."""
        settings = result.snapshot.settings
        commitment = Commitment(plan, result.snapshot.start, settings, plan.inputs[0])
        clearance, stop = float(plan.clearance), False
        # Accelerations alone would let it wander by its disturbance, where it should stand.
        parks = stopping or (result.asked_to_stand and self.model.integrates_speed)
        if settings.takes_setpoints:
            stop = stopping is not None
        elif parks and self.model.is_slow(settings, result.estimate, plan.inputs[0]):
            x, y, heading = plan.states[0, :3]
            parked = commitment.parked(self.model.state_from(x, y, heading, 0.0, 0.0))
            if gap := self._recheck.clearance(parked, 0, now, self._tracker.covers()):
                commitment, clearance, stop = parked, gap, True
        self._tracker.commitment, self._history.belief = commitment, result.estimate.state
        # The check has allowed for a first input without feedback.
        return Decision(
            time=now,
            **self._status(now, result, plan, stopping),
            inputs=plan.inputs[0],
            stop=stop,
            plan=commitment.plan,
            clearance=clearance,
        )

    def _without_plan(self, now: float, fault: Fault, result: SearchResult | None) -> Decision:
        estimate = self._tracker.estimate(now)
        if estimate and not result:
            self._tracker.watch_tube(now, estimate)
        fallback = self._tracker.follow(now, estimate, fault) if estimate else None
        commitment = self._tracker.commitment
        moving = fallback and commitment and not commitment.stands_still_from(fallback.sample)
        if result and result.creep_inputs is not None and (result.plan.certified or not moving):
            self._tracker.commitment = None
            detail = "too close to an obstacle to certify any motion, and creeping no nearer"
            inputs = self.model.after(self.settings, self._history.inputs, result.creep_inputs)
            return Decision(now, Mode.UNCERTIFIED, Reason.MOVING_AWAY, detail, inputs)
        if fallback:
            return fallback
        if result and result.stop:
            return self._adopt(now, result, result.stop, fault)
        self._tracker.commitment = None
        decision = self._tracker.stop(now, Mode.UNCERTIFIED, fault)
        if result and self.settings.takes_setpoints and np.isfinite(result.plan.inputs[0]).all():
            # The last plan tried brakes as hard, and still steers round what it can.
            steered = np.array([decision.inputs[0], result.plan.inputs[0, 1], *decision.inputs[2:]])
            inputs = self.model.after(self.settings, self._history.inputs, steered)
            return dataclasses.replace(decision, inputs=inputs)
        if estimate and not self.settings.takes_setpoints and not self.model.integrates_speed:
            # Such a base takes the brake's own twist, which may stop it sooner than a zero one.
            slow = self.model.is_slow(self.settings, estimate, decision.inputs)
            return dataclasses.replace(decision, stop=slow)
        return decision

    def _record(self, decision: Decision, repeats: bool = False) -> Decision:
        self._last = self._tracker.record(decision, self.exemption, repeats)
        return self._last
