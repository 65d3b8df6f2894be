"""Which command a cycle sends: a new plan's, a kept plan's, a fallback or the brake."""

from typing import Any

import numpy as np

from linrax_ros.safety.certificate.commitment import Commitment, Recheck, require_on_time
from linrax_ros.safety.certificate.compiled_model import CompiledModel
from linrax_ros.safety.decision import Decision, objection_to
from linrax_ros.safety.nominals.base import unmet_part
from linrax_ros.safety.obstacles.sameness import are_unchanged
from linrax_ros.safety.problem import Plan
from linrax_ros.safety.reasons import Fault, Mode, Reason
from linrax_ros.safety.settings.filter import Settings, same_bounds
from linrax_ros.safety.supervision.schedule import Kept, Schedule
from linrax_ros.safety.supervision.search_runner import SearchResult, SearchRunner
from linrax_ros.safety.supervision.tracker import Tracker


class Choice:
    """Each public method returns a decision that the tracker has yet to record."""

    def __init__(
        self,
        tracker: Tracker,
        schedule: Schedule,
        search: SearchRunner,
        model: CompiledModel,
        recheck: Recheck,
    ) -> None:
        self._tracker, self._history, self._schedule = tracker, tracker.history, schedule
        self._search, self._model, self._recheck = search, model, recheck

    @property
    def _settings(self) -> Settings:
        return self._tracker.settings

    def after_search(self, now: float, exemption: Fault | None, known_cause: str) -> Decision:
        """Collect the search. `known_cause` is why no motion at all can be certified, if so."""
        self._schedule.adopted(None)
        try:
            result = self._rechecked(now, self._search.collect(now, self._settings))
            if result.snapshot.exempt and not exemption:
                raise Fault(Reason.STARTING, "filtering has only just resumed")
            if self._search.pacing.always_overruns(self._settings) and self._takes_over(result):
                raise Fault(Reason.SEARCH_OVERRAN, "searches are too slow to take over in motion")
        except Fault as fault:
            return self._without_plan(now, fault, None)

        self._tracker.watch_tube(now, result.estimate)
        if result.plan.certified and result.creep_inputs is None:
            decision = self._adopt(now, result, result.plan, result.snapshot.nominal_fault)
            self._schedule.adopted(result)
        else:
            objection = Fault(Reason.NO_SAFE_PLAN, known_cause or objection_to(result.plan))
            decision = self._without_plan(now, objection, result)
        return decision.changed(
            attempt=result.plan,
            capsules=result.capsules,
            search_seconds=result.seconds,
            remembered=result.snapshot.remembered,
            frontier=result.snapshot.frontier,
        )

    def keep(self, now: float, kept: Kept) -> Decision:
        """Go on with the plan in force, as `plan_ahead` meant to, if odometry and time agree."""
        tracker, result = self._tracker, kept.result
        fault = Fault(Reason.SEARCH_OVERRAN, "the search took more than one control period")
        if kept.estimate:
            if kept.miss and tracker.commitment:
                tracker.refute(now, kept.miss)
            self._history.believe_at_last_speed(kept.estimate)
        # If odometry has just contradicted it, its command is still sent, but not certified.
        refuted = not tracker.commitment and tracker.monitor.contradiction(self._settings, now)
        tracker.commitment = kept.commitment if refuted else tracker.commitment
        decision = tracker.go_on(now, kept.estimate, fault, kept.clearance)
        tracker.commitment = None if refuted else tracker.commitment
        if not decision:
            fault = self._why_not_kept(now)
            self._schedule.abandon()
            tracker.commitment = None
            tracker.estimate(now)
            return tracker.stop(now, Mode.UNCERTIFIED, fault)
        if not result:
            return decision
        # Like a new plan, what is left of it begins now.
        plan = result.plan.from_sample(decision.sample)
        return decision.changed(
            **self._status(now, result, plan, result.snapshot.nominal_fault),
            plan=plan,
            sample=0,
            attempt=plan,
            capsules=result.capsules,
            remembered=result.snapshot.remembered,
            frontier=result.snapshot.frontier,
        )

    def repeat(self, now: float, last: Decision) -> Decision:
        """Send the last command again. Only a vehicle that is parked stays certified."""
        fault = Fault(last.reason, last.detail)
        if last.certified:
            clearance = self._tracker.clearance_at(now)
            if clearance and (parked := self._tracker.go_on(now, None, fault, clearance)):
                return parked.changed(mode=last.mode, inputs=last.inputs)
            fault = Fault(Reason.NO_SAFE_PLAN, "the last plan's stop can no longer be certified")
        self._tracker.commitment = None
        return Decision(
            now, Mode.UNCERTIFIED, fault.reason, str(fault), last.inputs, stop=last.stop
        )

    def _takes_over(self, result: SearchResult) -> bool:
        """Would its command be uncertified, and so need the next search to be on time?"""
        return self._history.speed_is_unknown(self._settings, result.estimate.state)

    def _why_not_kept(self, now: float) -> Fault:
        commitment = self._tracker.commitment
        if commitment and not same_bounds(commitment.settings, self._settings):
            return Fault(Reason.STARTING, "the bounds changed during the last period")
        if commitment:
            try:
                require_on_time(self._settings, now - commitment.time_of(commitment.next_cycle))
            except Fault as fault:
                return fault
        doubt = self._tracker.monitor.contradiction(self._settings, now)
        return doubt or Fault(Reason.STARTING, "the commands since the last odometry are not known")

    def _rechecked(self, now: float, result: SearchResult) -> SearchResult:
        """Hold the plans of a search that began several cycles ago against the newest obstacles."""
        snapshot = result.snapshot
        if snapshot.periods == 1:
            return result
        if not (snapshot.sent and self._history.has_only_repeated(snapshot.sent[-1])):
            raise Fault(Reason.SEARCH_OVERRAN, "the command changed during the search")
        if are_unchanged(snapshot.all_covers, self._tracker.covers()):
            return result

        def still_clear(plan: Plan) -> Plan:
            commitment = Commitment(plan, snapshot.start, snapshot.settings, plan.inputs[0])
            reach = float(result.capsules.view[2])
            if gap := self._recheck.clearance(commitment, 0, now, self._tracker.covers(), reach):
                return plan._replace(clearance=gap)
            return plan._replace(certified=False, verdict=plan.verdict._replace(clear=False))

        stop = result.stop and still_clear(result.stop)
        return result._replace(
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
        fault = stopping or self._tracker.inbox.notice(now) or limited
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
        parks = stopping or (result.asked_to_stand and self._model.integrates_speed)
        if settings.takes_setpoints:
            stop = stopping is not None
        elif parks and self._model.is_slow(settings, result.estimate, plan.inputs[0]):
            x, y, heading = plan.states[0, :3]
            parked = commitment.parked(self._model.state_from(x, y, heading, 0.0, 0.0))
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
        self._tracker.stop_periods = self._search.pacing.periods_needed(self._settings)
        estimate = self._tracker.estimate(now)
        if estimate and not result:
            self._tracker.watch_tube(now, estimate)
        fallback = self._tracker.follow(now, estimate, fault) if estimate else None
        commitment = self._tracker.commitment
        moving = fallback and commitment and not commitment.stands_still_from(fallback.sample)
        if result and result.creep_inputs is not None and (result.plan.certified or not moving):
            self._tracker.commitment = None
            detail = "too close to an obstacle to certify any motion, and creeping no nearer"
            inputs = self._model.after(self._settings, self._history.inputs, result.creep_inputs)
            return Decision(now, Mode.UNCERTIFIED, Reason.MOVING_AWAY, detail, inputs)
        if fallback:
            return fallback
        if result and result.stop:
            return self._adopt(now, result, result.stop, fault)
        self._tracker.commitment = None
        decision = self._tracker.stop(now, Mode.UNCERTIFIED, fault)
        if result and self._settings.takes_setpoints and np.isfinite(result.plan.inputs[0]).all():
            # The last plan tried brakes as hard, and still steers round what it can.
            steered = np.array([decision.inputs[0], result.plan.inputs[0, 1], *decision.inputs[2:]])
            inputs = self._model.after(self._settings, self._history.inputs, steered)
            return decision.changed(inputs=inputs)
        if estimate and not self._settings.takes_setpoints and not self._model.integrates_speed:
            # Such a base takes the brake's own twist, which may stop it sooner than a zero one.
            slow = self._model.is_slow(self._settings, estimate, decision.inputs)
            return decision.changed(stop=slow)
        return decision
