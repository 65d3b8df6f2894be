"""Picks each cycle's command. Time is an argument, so it runs alike with or without ROS."""

from concurrent.futures import Executor
from functools import partial

import jax

from linrax_ros.runtime import build_in_time, find_device
from linrax_ros.safety.certificate.commitment import Recheck, require_on_time
from linrax_ros.safety.certificate.compiled_model import CompiledModel
from linrax_ros.safety.certificate.compiler import Compiler
from linrax_ros.safety.certificate.estimator import estimator_for
from linrax_ros.safety.decision import Decision
from linrax_ros.safety.motion import prepare_placement
from linrax_ros.safety.nominals import Twist
from linrax_ros.safety.planner import Planner
from linrax_ros.safety.reasons import Fault, Mode, Reason
from linrax_ros.safety.settings.filter import Settings, require_reconfigurable, same_bounds
from linrax_ros.safety.supervision.choice import Choice
from linrax_ros.safety.supervision.feasibility import why_motionless
from linrax_ros.safety.supervision.inbox import Inbox
from linrax_ros.safety.supervision.rehearsal import cycle_seconds
from linrax_ros.safety.supervision.schedule import Repeated, Schedule
from linrax_ros.safety.supervision.search_runner import SearchRunner, Snapshot
from linrax_ros.safety.supervision.tracker import Tracker


class Supervisor:
    """Each period: fill `inbox`, send what `decide` returns, then call `plan_ahead`.

    A search thus has a whole period to run, and `decide` never waits for one. With an `executor`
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
        self._choice = Choice(
            self._tracker, self._schedule, self._search, self.model, self._recheck
        )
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
                all_covers=() if exempt else self._tracker.covers(),
                exempt=exempt,
                pace=self.settings.degraded_speed if distrusted else 1.0,
                is_urgent=not (self._last and self._last.certified),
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
            return self._record(self._choice.repeat(now, kept.decision), repeats=True)
        if kept:
            return self._record(self._choice.keep(now, kept))
        return self._record(self._choice.after_search(now, self.exemption, self._known_cause()))

    def wait_for_search(self, seconds: float) -> None:
        """Give the search that `decide` is about to collect up to this much more time."""
        if self._schedule.collects_next:
            self._search.wait(seconds)

    def catch_up(self, now: float) -> None:
        """Judge the newest odometry now, between two cycles, and so spare `decide` that work."""
        if not self._history.has_lapsed(self.settings, now):
            self._tracker.catch_up(now)

    def confirm(self, decision: Decision, earliest: float, latest: float) -> Decision:
        """Say between which times the last decision went out. Too late, it is not certified.

        Call this where deciding or sending takes time on the clock.
        """
        self._history.retime(self.settings, earliest, latest)
        decision, commitment = decision.changed(time=earliest), self._tracker.commitment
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
        return decision.changed(lateness=earliest - due)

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

    def _known_cause(self) -> str:
        """Return `why_motionless`, unless that would take a search."""
        judged, cause = self._judged or (None, "")
        return cause if judged and same_bounds(judged, self.settings) else ""

    def _record(self, decision: Decision, repeats: bool = False) -> Decision:
        self._last = self._tracker.record(decision, self.exemption, repeats)
        return self._last
