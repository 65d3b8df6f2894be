"""Picks each cycle's command. Time is an argument, so it runs alike with or without ROS."""

import dataclasses
import math
from concurrent.futures import Executor
from typing import Any

import numpy as np

from linrax_ros.safety.declaration import require_live_change
from linrax_ros.safety.nominals import Twist
from linrax_ros.safety.planner import Planner
from linrax_ros.safety.problem import Plan
from linrax_ros.safety.reasons import Fault, Mode, Reason
from linrax_ros.safety.settings import Settings
from linrax_ros.safety.supervision.commitment import Commitment, Recheck
from linrax_ros.safety.supervision.decision import Decision, objection_to
from linrax_ros.safety.supervision.drive import Drive
from linrax_ros.safety.supervision.estimator import Estimate, Estimator, Sent
from linrax_ros.safety.supervision.inbox import Inbox
from linrax_ros.safety.supervision.search import Finding, Search, Snapshot
from linrax_ros.safety.supervision.witness import Witness

_LAPSE = 0.25  # seconds without a command, after which the vehicle's inputs count as unknown


class Supervisor:
    """Each period: fill `inbox`, send what `decide` returns, then call `plan_ahead`.

    A search thus has a whole period to run, and a command never waits for one. With an `executor`
    of one worker it runs there; without, `plan_ahead` runs it. Building a supervisor compiles.
    """

    def __init__(self, settings: Settings, executor: Executor | None = None) -> None:
        self.planner = Planner(settings)
        self.drive = Drive(self.planner)
        self._estimator, self._recheck = Estimator(self.planner), Recheck(self.planner)
        self._executor = executor
        self.reset(settings)

    def reset(self, settings: Settings | None = None) -> None:
        """Forget every input, command and plan, as at the start. Nothing is compiled again."""
        self.inbox = Inbox(self.planner.settings)
        self.reconfigure(settings or self.planner.settings)
        self.tube_escapes = 0
        self._search = Search(self.planner, self._estimator, self.drive, self._executor)
        self._witness = Witness(self._estimator)
        self._commitment: Commitment | None = None
        self._estimator.sent.clear()
        self._belief = np.zeros(len(self.settings.state_error))
        self._last_inputs = np.zeros(len(self.settings.input_lower))
        self._last_time = -math.inf

    @property
    def settings(self) -> Settings:
        return self.inbox.settings

    def reconfigure(self, settings: Settings) -> None:
        """Use these settings from the next search on, or raise `InputError` and change nothing."""
        require_live_change(self.planner.settings, settings)
        self.inbox.settings = settings

    def plan_ahead(self, now: float, start: float) -> None:
        """Begin the search for the command that `decide` will return at time `start`."""
        inbox, snapshot = self.inbox, None
        if inbox.odometry is not None and not inbox.blindness(now):
            snapshot = Snapshot(
                start=start,
                settings=self.settings,
                odometry=inbox.odometry,
                sent=tuple(self._estimator.sent),
                nominal=inbox.nominal or Twist(0, 0),
                aimlessness=inbox.aimlessness(start),
                covers=tuple(inbox.covers.values()),
            )
        self._search.begin(snapshot)

    def decide(self, now: float) -> Decision:
        """Return the command to hold from `now`: a new plan's, the last plan's, or the brake."""
        if now < self._last_time:
            self.inbox.forget_timed()
            self._estimator.sent.clear()
            fault = Fault(Reason.CLOCK_JUMPED_BACK, f"by {self._last_time - now:.3f} s")
            self.inbox.notify(now, fault)
            return self.halt(now, fault)
        if self._last_time + self.settings.control_period + _LAPSE < now:
            # Meanwhile the base may have stopped by itself, or obeyed someone else.
            self._estimator.sent.clear()
            self._commitment = None
            self._witness.excuse(now)
        blindness = self.inbox.blindness(now)
        if blindness:
            notice = self.inbox.notice(now)
            jumped = notice and notice.reason == Reason.CLOCK_JUMPED_BACK
            return self.halt(now, notice if notice and jumped else blindness)
        try:
            finding = self._search.collect(now)
        except Fault as fault:
            return self._record(self._without_plan(now, fault, None))

        self._watch_tube(now, finding.estimate)
        if finding.plan.certified:
            decision = self._adopt(now, finding, finding.plan, finding.snapshot.aimlessness)
        else:
            objection = Fault(Reason.NO_SAFE_PLAN, objection_to(finding.plan))
            decision = self._without_plan(now, objection, finding)
        extras: dict[str, Any] = {"attempt": finding.plan, "capsules": finding.capsules}
        return self._record(dataclasses.replace(decision, search_seconds=finding.seconds, **extras))

    def halt(self, now: float, fault: Fault) -> Decision:
        """Give up every plan and return the brake."""
        self._commitment = None
        self._search.abandon()
        self._estimate(now)
        return self._record(self._stop(now, Mode.UNCERTIFIED, fault))

    def _adopt(self, now: float, finding: Finding, plan: Plan, stopping: Fault | None) -> Decision:
        """Commit to a certified plan. `stopping` says why, if it brakes at once."""
        snapshot = finding.snapshot
        self._commitment = Commitment(plan, snapshot.start, snapshot.settings)
        self._belief = finding.estimate.state
        mode, reason = (
            (Mode.NUDGED, Reason.AVOIDING) if plan.nudged else (Mode.NOMINAL, Reason.CLEAR)
        )
        fault = stopping or self.inbox.notice(now)
        # The check has allowed for a first input without feedback.
        decision = Decision(
            time=now,
            mode=Mode.FALLBACK if stopping else mode,
            reason=fault.reason if fault else reason,
            detail=str(fault or ""),
            inputs=plan.inputs[0],
            plan=plan,
            clearance=float(plan.clearance),
        )
        parked = stopping is not None and self._commitment.stands_still_from(0)
        return dataclasses.replace(decision, stop=True) if parked else decision

    def _without_plan(self, now: float, fault: Fault, finding: Finding | None) -> Decision:
        estimate = self._estimate(now)
        if estimate and not finding:
            self._watch_tube(now, estimate)
        notice = self.inbox.notice(now)
        if notice and notice.reason == Reason.TUBE_ESCAPE and not self._commitment:
            fault = notice
        fallback = self._follow(now, estimate, fault) if estimate else None
        commitment = self._commitment
        moving = fallback and commitment and not commitment.stands_still_from(fallback.sample)
        if finding and finding.way_out is not None and not moving:
            self._commitment = None
            detail = "too close to an obstacle to certify anything, and creeping away from it"
            return Decision(now, Mode.UNCERTIFIED, Reason.MOVING_AWAY, detail, finding.way_out)
        if fallback:
            return fallback
        if finding and finding.stop:
            return self._adopt(now, finding, finding.stop, fault)
        self._commitment = None
        return self._stop(now, Mode.UNCERTIFIED, fault)

    def _follow(self, now: float, estimate: Estimate, fault: Fault) -> Decision | None:
        """Return the last certified plan's command, if its certificate still holds."""
        commitment = self._commitment
        sample = commitment.sample_at(now) if commitment else None
        if commitment is None or sample is None:
            return None
        then, current = commitment.settings.limits, self.settings.limits
        if not all(map(np.array_equal, then, current)):
            return None
        clearance = self._recheck.clearance(commitment, sample, now, self.inbox.covers.values())
        if clearance is None:
            return None
        if sample == commitment.settings.periods:
            decision = self._stop(now, Mode.FALLBACK, fault) if then.end_at_rest else None
        elif (inputs := commitment.command(sample, estimate)) is not None:
            decision = Decision(now, Mode.FALLBACK, fault.reason, str(fault), inputs)
        else:
            return None
        return decision and dataclasses.replace(
            decision, plan=commitment.plan, sample=sample, clearance=clearance
        )

    def _watch_tube(self, now: float, estimate: Estimate) -> None:
        """Drop the commitment, and say so, if the vehicle cannot be inside its tube."""
        commitment, odometry = self._commitment, self.inbox.odometry
        escaped = commitment and self._witness.left_tube(commitment, estimate)
        if escaped or (odometry and self._witness.drifted(self.settings, odometry)):
            self._commitment = None
            self._witness.excuse(now)
            self.tube_escapes += 1
            detail = "the measured state left the tube: the stated uncertainty is too small"
            self.inbox.notify(now, Fault(Reason.TUBE_ESCAPE, detail))

    def _estimate(self, now: float) -> Estimate | None:
        """Return the box at the sample nearest to `now`, if any, and believe its centre."""
        odometry, commitment = self.inbox.odometry, self._commitment
        if odometry is None or now - odometry.stamp > self.settings.odom_timeout:
            return None
        sample = commitment.sample_at(now) if commitment else None
        time = now
        if commitment and sample is not None and sample < commitment.settings.periods:
            time = commitment.time_of(sample)
        try:
            estimate = self._estimator.estimate(
                self.settings, odometry, tuple(self._estimator.sent), max(time, odometry.stamp)
            )
        except Fault:
            self._belief = odometry.state
            return None
        self._belief = estimate.state
        return estimate

    def _stop(self, now: float, mode: Mode, fault: Fault) -> Decision:
        inputs = self.drive.brake(self.settings, self._belief, self._last_inputs)
        return Decision(now, mode, fault.reason, str(fault), inputs, stop=True)

    def _record(self, decision: Decision) -> Decision:
        """Remember the command, and add its twist. Without odometry, the belief runs on alone."""
        position, effect = self._belief[:2], self.drive.effect(self._belief, decision.inputs)
        self._estimator.sent.append(Sent(decision.time, decision.inputs, decision.stop))
        self._belief, self._last_inputs = effect.state, decision.inputs
        self._last_time = decision.time
        if decision.stop:
            self._witness.excuse(decision.time + self.settings.control_period)
        twist = np.zeros(2) if decision.stop else effect.twist
        return dataclasses.replace(decision, twist=twist, position=position)
