"""Tracks the vehicle against the commands sent, and says whether a certificate still holds."""

import math

from linrax_ros.safety.certificate.commitment import Commitment, Recheck
from linrax_ros.safety.certificate.compiled_model import CompiledModel
from linrax_ros.safety.certificate.conformance import ConformanceMonitor
from linrax_ros.safety.certificate.estimator import Estimate, Estimator
from linrax_ros.safety.certificate.history import CommandHistory
from linrax_ros.safety.decision import Decision
from linrax_ros.safety.obstacles import Cover
from linrax_ros.safety.reasons import Fault, Mode, Reason
from linrax_ros.safety.settings.filter import Settings, same_bounds
from linrax_ros.safety.supervision.inbox import Inbox


class Tracker:
    """What lasts from one cycle to the next: commands sent, the plan in force, and any doubt."""

    def __init__(
        self, inbox: Inbox, model: CompiledModel, estimator: Estimator, recheck: Recheck
    ) -> None:
        self.inbox, self._recheck, self._estimator = inbox, recheck, estimator
        self.monitor = ConformanceMonitor(estimator)
        self.history = CommandHistory(inbox.settings, model, estimator)
        self.commitment: Commitment | None = None
        self.stop_periods = 1  # for which a stop may be repeated, and not reverse the vehicle

    @property
    def settings(self) -> Settings:
        return self.inbox.settings

    def catch_up(self, now: float) -> None:
        """Take in the newest odometry, and start afresh if no command has gone out for long."""
        lapsed = self.history.has_lapsed(self.settings, now)
        if lapsed:
            self.monitor.restart(now)
        escapes, measured = self.monitor.escapes, self.observe(now)
        if lapsed:
            self.history.take_over(self.settings, measured)
        if lapsed or self.monitor.escapes > escapes:
            self.commitment = None

    def observe(self, now: float) -> Estimate | None:
        """Check the newest odometry against the bounds, and return it unless it is stale."""
        odometry = self.inbox.odometry
        if odometry is None or now - odometry.stamp > self.settings.odom_timeout:
            return None
        self.monitor.observe(self.settings, odometry, now)
        if any(jump := self.monitor.take_jump()):
            self.inbox.memory.widen(*jump)
        return self.monitor.measurement()

    def follow(self, now: float, estimate: Estimate, fault: Fault) -> Decision | None:
        """Return the last certified plan's command, if its certificate still holds."""
        clearance = self.clearance_at(now)
        return None if clearance is None else self.go_on(now, estimate, fault, clearance)

    def cycle_due(self, time: float) -> int | None:
        """Return the commitment's next cycle, if that is due at `time` under the same bounds."""
        commitment = self.commitment
        holds = commitment and same_bounds(commitment.settings, self.settings)
        return commitment.cycle_due(time) if commitment and holds else None

    def clearance_at(self, time: float, least_reach: float = 0.0) -> float | None:
        """Return the gap between the newest obstacles and what is left of the tube at `time`."""
        cycle = self.cycle_due(time)
        if not self.commitment or cycle is None:
            return None
        return self._recheck.clearance(self.commitment, cycle, time, self.covers(), least_reach)

    def go_on(
        self, now: float, estimate: Estimate | None, fault: Fault, clearance: float
    ) -> Decision | None:
        """Like `follow`, given what `clearance_at` returned for this cycle."""
        commitment, cycle = self.commitment, self.cycle_due(now)
        if not commitment or cycle is None:
            return None
        if commitment.is_parked or (cycle == commitment.end and self.settings.end_at_rest):
            decision = self.stop(now, Mode.FALLBACK, fault)
        elif (inputs := commitment.command(cycle, estimate)) is not None:
            decision = Decision(now, Mode.FALLBACK, fault.reason, str(fault), inputs)
        else:
            return None
        sample, held = commitment.place_of(cycle)
        self.commitment = commitment._replace(inputs=decision.inputs, next_cycle=cycle + 1)
        return decision.changed(plan=commitment.plan, sample=sample, held=held, clearance=clearance)

    def covers(self) -> tuple[Cover, ...]:
        """Return all that a certified tube must stay off."""
        frontier = self.inbox.memory.frontier() if self.settings.stay_in_seen_space else None
        return (*self.inbox.all_covers(), *([frontier] if frontier else []))

    def watch_tube(self, now: float, estimate: Estimate) -> None:
        """Drop the commitment, and say so, if the vehicle cannot be inside its tube."""
        if self.commitment and (miss := self.commitment.contradicted_by(estimate)):
            self.refute(now, miss)

    def refute(self, now: float, miss: str) -> None:
        self.commitment = None
        self.monitor.report(now, miss)

    def estimate(self, now: float) -> Estimate | None:
        """Return the box at the cycle that is due, or else at `now`, and believe its centre."""
        measured = self.observe(now)
        estimate = measured and self.foresee(now)
        if believed := estimate or measured:
            self.history.believe(believed)
        return estimate

    def foresee(self, now: float) -> Estimate | None:
        """Return that box from the newest measurement. Here `now` may lie ahead."""
        settings, commitment = self.settings, self.commitment
        cycle = commitment.cycle_due(now) if commitment else None
        time = now + settings.dead_time
        if commitment and cycle is not None and cycle < commitment.end:
            time = commitment.time_of(cycle) + settings.dead_time
        # A set-point model's tube holds lateness, but only for an exact sample time.
        measured = self.monitor.measurement(before=time if settings.takes_setpoints else math.inf)
        if measured is None:
            return None
        try:
            sent = tuple(self.history.sent)
            return self._estimator.carry(settings, measured, sent, max(time, measured.time))
        except Fault:
            return None

    def stop(self, now: float, mode: Mode, fault: Fault) -> Decision:
        inputs = self.history.brake(self.settings, self.stop_periods)
        return Decision(now, mode, fault.reason, str(fault), inputs, stop=True)

    def record(self, decision: Decision, exemption: Fault | None, repeats: bool) -> Decision:
        """Withdraw a certificate whose assumptions are in doubt, and remember the command."""
        settings = self.settings
        if exemption:
            self.commitment = None
            decision = decision.withdrawn(exemption) if decision.certified else decision
        if decision.certified and self.history.speed_is_unknown(settings, self.history.belief):
            self.commitment = None
            detail = "taking over a moving vehicle, whose speed is known only from odometry"
            decision = decision.withdrawn(Fault(Reason.STARTING, detail))
        contradiction = self.monitor.contradiction(settings, decision.time)
        if contradiction and (decision.certified or decision.reason == Reason.NO_SAFE_PLAN):
            decision = decision.withdrawn(contradiction)
        if decision.stop and not settings.takes_setpoints:
            self.monitor.excuse(decision.time + settings.control_period)
        return self.history.record(settings, decision, repeats)
