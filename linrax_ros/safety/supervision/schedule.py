"""When to search again, and until when the plan in force is kept instead."""

from typing import NamedTuple

from linrax_ros.safety.certificate.commitment import Commitment
from linrax_ros.safety.certificate.estimator import Estimate
from linrax_ros.safety.decision import Decision
from linrax_ros.safety.nominals import Path, Trajectory, Twist
from linrax_ros.safety.obstacles import Cover
from linrax_ros.safety.obstacles.sameness import are_unchanged
from linrax_ros.safety.problem import Plan
from linrax_ros.safety.supervision.search_runner import SearchResult, SearchRunner, Snapshot
from linrax_ros.safety.supervision.tracker import Tracker

# Seconds by which the time given for the next cycle may fall short, as reading a clock takes time.
_EARLY_GUESS = 2e-4


class Kept(NamedTuple):
    """The next cycle goes on with the plan in force, whose tube was found to be this clear."""

    commitment: Commitment
    clearance: float
    result: SearchResult | None  # whose plan it is, unless it is followed only as a fallback
    estimate: Estimate | None  # of the state in that cycle, if a step of the plan begins there
    miss: str  # how that lies outside the tube


class Repeated(NamedTuple):
    """The next cycle repeats a command that is no step of a plan, while a slow search runs."""

    decision: Decision


class _Early(NamedTuple):
    """A search that was begun several cycles ahead, while one command is repeated."""

    plan: Plan | None  # that the command is from
    start: float
    periods: int
    question: object


class _Checked(NamedTuple):
    """The covers that a plan was last held against."""

    plan: Plan
    covers: tuple[Cover, ...]
    clearance: float | None


class Schedule:
    """Keeps a plan while it lasts, its question is unchanged, and its tube is still clear."""

    def __init__(self, tracker: Tracker, search: SearchRunner) -> None:
        self._tracker, self._search = tracker, search
        self._kept: Kept | Repeated | None = None
        self._early: _Early | None = None
        self._checked: _Checked | None = None
        self._asked: object = None  # of the newest search
        self._answer: tuple[SearchResult, object] | None = None

    def adopted(self, result: SearchResult | None) -> None:
        """Say that the newest search's plan is now in force; with None, that no plan is new."""
        self._answer = (result, self._asked) if result else None

    def abandon(self) -> None:
        """Give up whatever was provided for the next cycle."""
        self._search.abandon()
        self._kept = None

    @property
    def collects_next(self) -> bool:
        return self._kept is None

    def take_kept(self) -> Kept | Repeated | None:
        """Return what was planned for this cycle, if it is not to collect a search."""
        kept, self._kept = self._kept, None
        return kept

    def plan_ahead(self, snapshot: Snapshot | None, last: Decision | None) -> None:
        """Provide for the cycle at the snapshot's start: by a search, or by keeping the plan.

        `last` is the decision that the vehicle now obeys, if it obeys one.
        """
        self._kept, commitment = None, self._tracker.commitment
        if snapshot is None:
            self._begin(None, None)
            return
        due = commitment.time_of(commitment.next_cycle) if commitment else snapshot.start
        cycle = self._tracker.cycle_due(
            min(snapshot.start + _EARLY_GUESS, max(snapshot.start, due))
        )
        if commitment and cycle is not None and cycle < commitment.end and not commitment.is_parked:
            self._along_plan(snapshot, commitment, cycle)
        else:
            self._without_plan(snapshot, last)

    def _along_plan(self, snapshot: Snapshot, commitment: Commitment, cycle: int) -> None:
        settings, plan, question = snapshot.settings, commitment.plan, _question(snapshot)
        result, answered = self._answer or (None, None)
        result = result if result and result.plan is plan else None
        stride, awaited = settings.periods_per_step, self._cycles_awaited(snapshot, plan, question)
        if awaited is not None:
            left = awaited
        elif result and question == answered:
            left = max(int(plan.lasts or 1) * stride - cycle, 0)
        else:  # A slow search gets the rest of the step, in which the command is only repeated.
            left = -cycle % stride if self._search.pacing.is_slow(settings) else 0
        if left:
            self._kept = self._keep(snapshot, commitment, cycle, result)
            if self._kept is None:
                self._begin(snapshot, question)
                return
        if left < stride and awaited is None:
            self._begin(snapshot, question, left, plan)

    def _keep(
        self, snapshot: Snapshot, commitment: Commitment, cycle: int, result: SearchResult | None
    ) -> Kept | None:
        """Work out now what going on takes, so that it does not delay the command."""
        time = max(snapshot.start, commitment.time_of(cycle))
        clearance = self._clearance(time, commitment.plan, result)
        if clearance is None:
            return None
        if commitment.place_of(cycle)[1] > 0:  # Within a step the tube says nothing of the state.
            return Kept(commitment, clearance, result, None, "")
        box = self._tracker.foresee(time)
        return box and Kept(commitment, clearance, result, box, commitment.contradicted_by(box))

    def _without_plan(self, snapshot: Snapshot, last: Decision | None) -> None:
        """A slow search gets one step of a plan here too, as it would at a longer period.

        A stop can be repeated for longer. Otherwise, searches that all overrun would never end it.
        """
        settings, question = snapshot.settings, _question(snapshot)
        left = self._cycles_awaited(snapshot, None, question) if last else None
        if left is None:
            waits = (
                last and (last.stop or not last.certified) and self._search.pacing.is_slow(settings)
            )
            left = settings.periods_per_step - 1 if waits and snapshot.sent else 0
            if last and last.stop and snapshot.sent:
                needed = self._search.pacing.periods_needed(settings)
                left = max(left, min(needed, self._tracker.stop_periods) - 1)
            self._begin(snapshot, question, left)
        if left and last and self._search.is_awaited:
            self._kept = Repeated(last)

    def _cycles_awaited(
        self, snapshot: Snapshot, plan: Plan | None, question: object
    ) -> int | None:
        """Return the cycles that are left before an early search is due, if one is still of use."""
        early, settings = self._early, snapshot.settings
        if not (early and early.plan is plan and self._search.is_awaited):
            return None
        left = round((early.start - snapshot.start) / settings.control_period)
        # A slow search that began anew for each change might never end.
        is_wanted = early.question == question or self._search.pacing.is_slow(settings)
        return left if is_wanted and 0 <= left < early.periods else None

    def _clearance(self, time: float, plan: Plan, result: SearchResult | None) -> float | None:
        """Return the gap along the rest of the plan. It is measured again if any cover is new."""
        covers, checked = self._tracker.covers(), self._checked
        if result and not (checked and checked.plan is plan):
            checked = _Checked(plan, result.snapshot.all_covers, float(plan.clearance))
        if checked and checked.plan is plan and are_unchanged(checked.covers, covers):
            return checked.clearance
        # The gap is measured as far out as the search did. A set-point model's looks near its tube.
        looked_far = result and not self._tracker.settings.takes_setpoints
        reach = float(result.capsules.view[2]) if result and looked_far else 0.0
        clearance = self._tracker.clearance_at(time, reach)
        self._checked = _Checked(plan, covers, clearance)
        return clearance

    def _begin(
        self, snapshot: Snapshot | None, question: object, left: int = 0, plan: Plan | None = None
    ) -> None:
        """Search for the cycle that is `left` cycles after the next."""
        self._asked, self._early = question, None
        if snapshot and left:
            start = snapshot.start + left * snapshot.settings.control_period
            snapshot = snapshot._replace(start=start, periods=left + 1)
            self._early = _Early(plan, start, left + 1, question)
        self._search.begin(snapshot)


def _question(snapshot: Snapshot) -> object:
    """Return all that a plan answers but the state and the obstacles, for comparison."""
    nominal, settings = snapshot.nominal, snapshot.settings
    asked: object = object()  # Any other kind of nominal may change unseen.
    if isinstance(nominal, Twist):
        rates = nominal.speed, nominal.turn_rate, nominal.side_speed
        asked = type(nominal), rates, nominal.direct_inputs(settings)
    elif isinstance(nominal, Path | Trajectory):
        asked = nominal, nominal.stamp
    return asked, settings, snapshot.nominal_fault is None, snapshot.pace, snapshot.exempt
