"""The newest of each input, and what is wrong with them."""

import math

from numpy.typing import ArrayLike

from linrax_ros.errors import InputError
from linrax_ros.safety.arrays import finite_array
from linrax_ros.safety.certificate.estimator import Odometry
from linrax_ros.safety.nominals import Nominal, Trajectory
from linrax_ros.safety.obstacles import Cover
from linrax_ros.safety.obstacles.memory import ObstacleMemory
from linrax_ros.safety.obstacles.placed import with_date
from linrax_ros.safety.obstacles.scan import ScanCover
from linrax_ros.safety.pose import Pose
from linrax_ros.safety.reasons import Fault, PassingFault, Reason
from linrax_ros.safety.settings.filter import Settings

# Seconds for which a passing fault stays in the status, so that someone can see it.
_NOTICE_TIME = 1.0
_RANGING_KINDS = ("scan", "cloud", "range")
_STREAMED_KINDS = (*_RANGING_KINDS, "obstacles", "costmap")
_COVER_KINDS = (*_STREAMED_KINDS, "map", "static")
# While a fault of one of these stands, nothing is certified.
_VITAL_KINDS = (*_COVER_KINDS, "footprint")
# A scan is grown by these once, when it arrives.
_SCAN_BOUNDS = (
    *("scan_error", "scan_shadows_block", "measurement_error", "footprint_radius"),
    *("footprint", "footprint_padding"),
    *("twist_error", "max_acceleration", "max_turn_acceleration"),
    *("input_lower", "input_upper", "disturbance_lower", "disturbance_upper"),
)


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
        self.memory = ObstacleMemory(settings)
        self._timeouts: dict[str, float] = {}
        self._awaited: list[str] = []
        self._stamps: dict[str, float] = {}
        self._standing: dict[str, tuple[float, Fault]] = {}
        self._notice: tuple[float, Fault] | None = None

    def reconfigure(self, now: float, settings: Settings) -> None:
        """Take new settings, and wait for new scans if the last were grown by other bounds."""
        if any(getattr(settings, key) != getattr(self.settings, key) for key in _SCAN_BOUNDS):
            for source in self.covers:
                if kind_of(source) in _RANGING_KINDS:
                    stale = Fault(Reason.STARTING, "was placed under the old bounds")
                    self.reject(now, source, stale)
        self.settings = settings
        self.memory.reconfigure(settings)

    def expect(self, sensor: str, timeout: float | None = None, awaited: bool = True) -> None:
        """Wait for a sensor before moving, and give it a `timeout` of its own; 0 is for ever."""
        if timeout is not None:
            self._timeouts[sensor] = timeout
        if awaited and sensor not in self._awaited:
            self._awaited.append(sensor)

    def stale_at(self, source: str) -> float:
        """Return the time at which what is in hand from `source` goes stale."""
        timeout = self._timeout(source) if source in self.covers else 0.0
        return self._stamps[source] + timeout if timeout else math.inf

    def excuse(self, source: str) -> None:
        """Lift the fault that stands against `source`."""
        self._standing.pop(slot_of(source), None)

    def retire(self, source: str) -> None:
        """Drop a source's obstacles, and wait for it no longer."""
        self.covers.pop(source, None)
        self._stamps.pop(source, None)
        self.excuse(source)

    def all_covers(self) -> tuple[Cover, ...]:
        """Return each source's newest obstacles, and those that are remembered."""
        return (*self.covers.values(), *self.memory.covers())

    def put_odometry(self, now: float, stamp: float, state: ArrayLike) -> bool:
        """Take a state measured at `stamp`. Like the other `put`s, return whether it was usable."""
        try:
            measured = finite_array("state", state, (len(self.settings.state_error),))
            self._admit("odom", now, stamp)
        except Fault as fault:
            return self.reject(now, "odom", fault)
        self.odometry = Odometry(min(stamp, now), measured)
        self.memory.move(Pose(*measured[:3].tolist()), stamp)
        return True

    def put_nominal(self, now: float, nominal: Nominal, source: str = "nominal") -> bool:
        """`source` names the sender, whose stamps must not run backwards."""
        try:
            if isinstance(nominal, Trajectory):
                nominal.require_fit(self.settings)
            self._admit(source, now, nominal.stamp)
        except Fault as fault:
            return self.reject(now, source, fault)
        self.nominal = nominal
        return True

    def put_obstacles(
        self, now: float, source: str, cover: Cover, stamp: float | None = None
    ) -> bool:
        """`source` is a kind: `map` and `static` last, and `obstacles`, `scan`, `cloud`, `range`
        and `costmap` go stale.

        A name, as in `scan:rear`, or a second word tells apart sensors of one kind. Moving
        obstacles whose list has no stamp stood at their points at `stamp`, or else at `now`. A
        source that goes stale ages from `stamp`, or else from 0.
        """
        if kind_of(source) not in _COVER_KINDS:
            raise InputError(f"source: expected one of {', '.join(_COVER_KINDS)}, got {source!r}")
        try:
            self._admit(source, now, (stamp or 0.0) if self._goes_stale(source) else -math.inf)
        except Fault as fault:
            return self.reject(now, source, fault)
        self.covers[source] = with_date(cover, now if stamp is None else stamp)
        if isinstance(cover, ScanCover):
            self.memory.add(source, cover)
        return True

    def reject(self, now: float, source: str, fault: Fault) -> bool:
        """Record that a message from `source` could not be used."""
        named = Fault(fault.reason, f"{source.strip()}: {fault}")
        if not isinstance(fault, PassingFault):
            self._standing[slot_of(source)] = now, named
        if fault.reason != Reason.STARTING:
            self.notify(now, named)
        return False

    def require_past(self, now: float, stamp: float) -> None:
        if not stamp <= now + self.settings.stamp_tolerance:
            raise Fault(Reason.FUTURE_STAMP, f"stamp: {stamp - now:.3f} s ahead of the clock")

    def notify(self, now: float, fault: Fault) -> None:
        """Report something that does not stop the vehicle."""
        self._notice = now, fault

    def notice(self, now: float) -> Fault | None:
        recent = self._notice is not None and 0 <= now - self._notice[0] <= _NOTICE_TIME
        return self._notice[1] if self._notice and recent else None

    def sensing_fault(self, now: float) -> Fault | None:
        """Return why the vehicle's place or its surroundings are unknown, if they are."""
        settings, heard = self.settings, {kind_of(source) for source in self.covers}
        sensors = {_sensor(source) for source in self.covers}
        if self.odometry is None or now - self.odometry.stamp > settings.odom_timeout:
            since, fault = self._standing.get("odom", (-math.inf, None))
            # While bad messages keep coming, they are the cause to report.
            recent = 0 <= now - since <= _NOTICE_TIME
            return fault if recent else self._silence(Reason.ODOM_SILENT, "odom", now)
        for source, (since, fault) in list(self._standing.items()):
            stray = source not in self.covers and _sensor(source) in sensors
            if stray and kind_of(source) in _RANGING_KINDS and not 0 <= now - since <= _NOTICE_TIME:
                del self._standing[source]  # No sensor stood behind that name.
            elif kind_of(source) in _VITAL_KINDS:
                return fault
        for source in self.covers:
            if 0 < self._timeout(source) < now - self._stamps[source]:
                return self._silence(Reason.OBSTACLES_SILENT, source, now)
        for source in settings.obstacle_sources:
            if source not in heard:
                return self._silence(Reason.OBSTACLES_SILENT, source, now)
        for sensor in self._awaited:
            if sensor not in sensors:
                return self._silence(Reason.OBSTACLES_SILENT, sensor, now)
        if not heard:
            return self._silence(Reason.OBSTACLES_SILENT, "obstacles, scan or map", now)
        return None

    def nominal_fault(self, now: float) -> Fault | None:
        """Return why there is no nominal to follow, if there is none."""
        if "nominal" in self._standing:
            return self._standing["nominal"][1]
        if self.nominal is None:
            return Fault(Reason.NOMINAL_SILENT, "no nominal has arrived")
        if not self.nominal.holds_at(self.settings, now):
            return Fault(Reason.NOMINAL_SILENT, "the last nominal does not cover the present")
        return None

    def forget_timed(self) -> None:
        """Drop all that bears a time, as after the clock jumps back. Sources stay awaited."""
        self.odometry = self.nominal = self._notice = None
        self.memory = ObstacleMemory(self.settings)
        self._stamps = dict.fromkeys(self._stamps, -math.inf)
        for source in filter(self._goes_stale, self.covers):
            text = f"{source}: nothing since the clock jumped back"
            self._standing[source] = -math.inf, Fault(Reason.OBSTACLES_SILENT, text)

    def _admit(self, source: str, now: float, stamp: float) -> None:
        self.require_past(now, stamp)
        behind = self._stamps.get(source, -math.inf) - stamp
        if behind > 0:
            text = f"stamp: {behind:.3f} s older than the last message"
            raise PassingFault(Reason.OUT_OF_ORDER, text)
        self._stamps[source] = stamp
        self.excuse(source)

    def _goes_stale(self, source: str) -> bool:
        return kind_of(source) in _STREAMED_KINDS or self._timeout(source) > 0

    def _timeout(self, source: str) -> float:
        usual = self.settings.obstacle_timeout if kind_of(source) in _STREAMED_KINDS else 0.0
        return self._timeouts.get(_sensor(source), usual)

    def _silence(self, reason: Reason, source: str, now: float) -> Fault:
        age = now - self._stamps.get(source, -math.inf)
        since = f"the newest stamp is {age:.2f} s old" if age < math.inf else "nothing has arrived"
        return Fault(reason, f"{source}: {since}")


def slot_of(source: str) -> str:
    """Return what a message from `source` replaces. All nominals share one slot."""
    return source if kind_of(source) in ("odom", *_VITAL_KINDS) else "nominal"


def kind_of(source: str) -> str:
    return _sensor(source).partition(":")[0]


def _sensor(source: str) -> str:
    return source.partition(" ")[0]
