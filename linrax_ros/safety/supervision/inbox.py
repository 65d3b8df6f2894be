"""The newest of each input, and what is wrong with them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from linrax_ros.safety.arrays import finite_array
from linrax_ros.safety.nominals import Nominal, Trajectory
from linrax_ros.safety.obstacles import Cover
from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.safety.settings import OBSTACLE_SOURCES, Settings

# Seconds for which a passing fault stays in the status, so that someone can see it.
_NOTICE_TIME = 1.0


@dataclass(frozen=True)
class Odometry:
    stamp: float
    state: np.ndarray


class Inbox:
    """Takes inputs with the time at which they arrive. A bad one is reported, never raised.

    Bad odometry and late messages are dropped, as what is in hand is still true. A bad nominal or
    obstacle message hides what its sender meant, so it holds until that sender is heard again.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.odometry: Odometry | None = None
        self.nominal: Nominal | None = None
        self.covers: dict[str, Cover] = {}
        self._stamps: dict[str, float] = {}
        self._standing: dict[str, Fault] = {}
        self._notice: tuple[float, Fault] | None = None

    def put_odometry(self, now: float, stamp: float, state: ArrayLike) -> None:
        try:
            measured = finite_array("state", state, (len(self.settings.state_error),))
            self._admit("odom", now, stamp)
            self.odometry = Odometry(min(stamp, now), measured)
        except Fault as fault:
            self.reject(now, "odom", fault)

    def put_nominal(self, now: float, nominal: Nominal, source: str = "nominal") -> None:
        """`source` names the sender, whose stamps must not run backwards."""
        try:
            if isinstance(nominal, Trajectory):
                nominal.require_fit(self.settings)
            self._admit(source, now, nominal.stamp)
            self.nominal = nominal
        except Fault as fault:
            self.reject(now, source, fault)

    def put_obstacles(self, now: float, source: str, cover: Cover, stamp: float = 0.0) -> None:
        """`source` is `obstacles` or `scan`, which go stale, or `map` or `static`, which do not."""
        try:
            self._admit(source, now, stamp if _goes_stale(source) else -math.inf)
            self.covers[source] = cover
        except Fault as fault:
            self.reject(now, source, fault)

    def reject(self, now: float, source: str, fault: Fault) -> None:
        """Record that a message from `source` could not be used."""
        named = Fault(fault.reason, f"{source}: {fault}")
        late = fault.reason == Reason.OUT_OF_ORDER and isinstance(fault, _Late)
        if not late:
            self._standing[_slot(source)] = named
        if late or source == "odom":
            self.notify(now, named)

    def notify(self, now: float, fault: Fault) -> None:
        """Report something that does not stop the vehicle."""
        self._notice = now, fault

    def notice(self, now: float) -> Fault | None:
        recent = self._notice is not None and 0 <= now - self._notice[0] <= _NOTICE_TIME
        return self._notice[1] if self._notice and recent else None

    def blindness(self, now: float) -> Fault | None:
        """Return why the vehicle's place or its surroundings are unknown, if they are."""
        settings = self.settings
        if self.odometry is None or now - self.odometry.stamp > settings.odom_timeout:
            silent = self._silence(Reason.ODOM_SILENT, "odom", now)
            # While bad messages keep coming, they are the cause to report.
            return self._standing.get("odom", silent) if self.notice(now) else silent
        for source in OBSTACLE_SOURCES:
            if source in self._standing:
                return self._standing[source]
            if source in self.covers and _goes_stale(source):
                missing = 0 < settings.obstacle_timeout < now - self._stamps[source]
            else:
                missing = source in settings.obstacle_sources and source not in self.covers
            if missing:
                return self._silence(Reason.OBSTACLES_SILENT, source, now)
        if not self.covers:
            return self._silence(Reason.OBSTACLES_SILENT, "obstacles, scan or map", now)
        return None

    def aimlessness(self, now: float) -> Fault | None:
        """Return why there is no nominal to follow, if there is none."""
        if "nominal" in self._standing:
            return self._standing["nominal"]
        if self.nominal is None:
            return Fault(Reason.NOMINAL_SILENT, "no nominal has arrived")
        if not self.nominal.holds_at(self.settings, now):
            return Fault(Reason.NOMINAL_SILENT, "the last nominal does not cover the present")
        return None

    def forget_timed(self) -> None:
        """Drop all that bears a time, as after the clock jumps back. Sources stay awaited."""
        self.odometry = self.nominal = self._notice = None
        self._stamps = dict.fromkeys(self._stamps, -math.inf)
        for source in filter(_goes_stale, self.covers):
            self._standing[source] = Fault(
                Reason.OBSTACLES_SILENT, f"{source}: nothing since the clock jumped back"
            )

    def _admit(self, source: str, now: float, stamp: float) -> None:
        if not stamp <= now + self.settings.stamp_tolerance:
            raise Fault(Reason.FUTURE_STAMP, f"stamp: {stamp - now:.3f} s ahead of the clock")
        behind = self._stamps.get(source, -math.inf) - stamp
        if behind > 0:
            raise _Late(Reason.OUT_OF_ORDER, f"stamp: {behind:.3f} s older than the last message")
        self._stamps[source] = stamp
        self._standing.pop(_slot(source), None)

    def _silence(self, reason: Reason, source: str, now: float) -> Fault:
        age = now - self._stamps.get(source, -math.inf)
        since = f"the newest stamp is {age:.2f} s old" if age < math.inf else "nothing has arrived"
        return Fault(reason, f"{source}: {since}")


class _Late(Fault):
    """A sound message that a newer one has overtaken."""


def _goes_stale(source: str) -> bool:
    return source in ("obstacles", "scan")


def _slot(source: str) -> str:
    return source if source in ("odom", "static", *OBSTACLE_SOURCES) else "nominal"
