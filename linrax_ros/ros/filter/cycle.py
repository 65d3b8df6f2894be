"""The control cycle of a configured filter: read, decide, command, search, report."""

import json
import math
import time
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.parameter import Parameter
from std_msgs.msg import Header

from linrax_ros.ros.conversions import restamp, seconds_now
from linrax_ros.ros.filter.inputs import Inputs
from linrax_ros.ros.filter.outputs import Outputs
from linrax_ros.ros.filter.status import StatusReporter
from linrax_ros.safety import Decision, Reason, Settings, Supervisor, Twist
from linrax_ros.safety.reasons import Fault
from linrax_ros.sensing.node_settings import NodeSettings
from linrax_ros.sensing.quirks import Quirks
from linrax_ros.sensing.zones import exemption

_PAUSE = 0.25  # seconds of wall time in which the clock stands still
_PATIENCE = 0.4  # of `timing_tolerance`, for which a command may wait for its search
_BUSY = 0.4  # of a period; after a longer cycle, a scan is read as it arrives
_FORGETTING = 0.9  # of a reading's seconds, each time that they keep a scan from being read early
_SHORT_PERIOD = 0.01  # seconds


class Cycle:
    """Runs on the node's clock. While not `active` it only listens."""

    def __init__(
        self, node: Node, supervisor: Supervisor, inputs: Inputs, reporter: StatusReporter
    ) -> None:
        self.active = self._silent = False
        self._idle_since, self._output_fault = math.inf, False
        self._warn = Quirks(lambda text: node.get_logger().warning(text)).of("output")
        self._node, self._supervisor, self._inputs = node, supervisor, inputs
        self._reporter, self._clock = reporter, partial(seconds_now, node)
        self._outputs = Outputs(node, supervisor.settings, inputs.transforms.wiring)
        self._clock_reading, self._clock_moved = self._clock(), time.monotonic()
        self._last_tick, self._header = -math.inf, Header()
        self._reads_early = False
        self._early_seconds = 0.0  # spent on that since the last cycle
        self._reading_seconds = 0.0  # that it took the last time
        self.reconfigure(supervisor.settings, inputs.transforms.wiring)
        self._timer = node.create_timer(supervisor.settings.control_period, self._tick)

    @property
    def _wiring(self) -> NodeSettings:
        return self._inputs.transforms.wiring

    @property
    def _patience(self) -> float:
        """The seconds for which a command may be held up on purpose, if its tube allows it."""
        settings = self._supervisor.settings
        tolerated = settings.timing_tolerance * settings.control_period
        return _PATIENCE * tolerated if settings.takes_setpoints else 0.0

    def close(self) -> None:
        self._node.destroy_timer(self._timer)
        self._outputs.close()

    def reconfigure(self, settings: Settings, wiring: NodeSettings) -> None:
        """Take new settings. The executor has one thread, so this falls between two cycles."""
        self._supervisor.reconfigure(settings)
        self._inputs.transforms.wiring, inbox = wiring, self._supervisor.inbox
        if wiring.static_obstacles:
            inbox.put_obstacles(self._clock(), "static", wiring.obstacles)
        else:
            inbox.covers.pop("static", None)

    def stop(self, reason: Reason, detail: str) -> None:
        """Brake, whatever the plan, until the twist is zero. No later command may ever come."""
        supervisor, fault = self._supervisor, Fault(reason, detail)
        if self._silent or self._wiring.shadow:  # Someone else may be driving.
            return
        while True:
            begun = time.perf_counter()
            decision = self._send(supervisor.halt(self._clock(), fault))
            self._report(decision, begun, begun)
            if decision.stop:
                return
            time.sleep(max(begun + supervisor.settings.control_period - time.perf_counter(), 0))

    def watch_outputs(self) -> None:
        """Report commands that go unheard, or that share their topic with another publisher."""
        unheard, shared = self._outputs.inspect()
        if shared and self._wiring.stop_pub_timeout:  # Falling silent is meant for just that.
            self._warn(str(shared))
            shared = None
        fault, now = unheard or shared, self._clock()
        # Discovery takes a moment, so only what is seen twice counts. Bad input is named first.
        notice = self._supervisor.inbox.notice(now)
        if fault and self._output_fault and (not notice or notice.reason == fault.reason):
            self._supervisor.inbox.notify(now, fault)
        self._output_fault = fault is not None

    def watch_clock(self) -> None:
        """Call this on a steady timer: a paused clock fires no cycle, yet wheels may turn on."""
        reading, now = self._clock(), time.monotonic()
        if reading != self._clock_reading:
            self._clock_reading, self._clock_moved = reading, now
        elif self.active and now - self._clock_moved > _PAUSE:
            self.stop(Reason.CLOCK_PAUSED, f"the clock has stood at {reading:.3f} s")

    def awaited(self) -> list[Any]:
        """Return the subscriptions for which `read_early` should be called."""
        return self._inputs.scan_subscriptions() if self._reads_early else []

    def read_early(self) -> None:
        """Read a scan beside this cycle's search, if time allows, and not ahead of the next."""
        begun, supervisor, self._reads_early = time.perf_counter(), self._supervisor, False
        time_left = self._until_tick() + self._patience / 2
        if time_left > self._reading_seconds and self._clock() >= self._last_tick:
            supervisor.catch_up(self._inputs.fill(supervisor.inbox, self._clock))
            self._early_seconds = self._reading_seconds = time.perf_counter() - begun
        else:  # One slow reading must not end this for good.
            self._reading_seconds *= _FORGETTING

    def _until_tick(self) -> float:
        return 1e-9 * (self._timer.time_until_next_call() or 0)

    def _tick(self) -> None:
        """Only odometry bears on the command that is due, so other topics are read after it."""
        supervisor, inputs = self._supervisor, self._inputs
        period, self._reads_early = supervisor.settings.control_period, False
        supervisor.wait_for_search(self._patience - (period - self._until_tick()))
        begun, now = time.perf_counter(), self._clock()
        if now < self._last_tick:
            inputs.pipeline.forget_timed()
        odometry_waits = self._can_odometry_wait(now)
        if not odometry_waits:
            inputs.fill_odometry(supervisor.inbox, self._clock)
        supervisor.exemption = exemption(inputs.frames, supervisor.inbox, self._clock())
        decision = supervisor.decide(self._clock()) if self.active else None
        unsent = self._silent
        if decision and not unsent:
            decision = self._send(decision)
        self._last_tick = inputs.fill(supervisor.inbox, self._clock, odometry=odometry_waits)
        self._follow_footprint()
        if decision and (self._falls_silent(decision) or unsent):
            supervisor.stand_by(self._last_tick)
            self._reporter.inactive(Reason.IDLE, "nothing is asked for, so nothing is sent")
        elif decision:
            if self._wiring.shadow:
                supervisor.overrule()
            if odometry_waits:
                supervisor.catch_up(self._last_tick)
            searching = time.perf_counter()
            # Read in this order, the next cycle can be later than planned but never earlier.
            now, wait = self._clock(), self._until_tick()
            supervisor.plan_ahead(now, now + max(wait, 0))
            self._reads_early = self._report(decision, begun, searching) > _BUSY * period

    def _can_odometry_wait(self, now: float) -> bool:
        """At a short period, reading it first would use up the time that a command may be late."""
        settings, odometry = self._supervisor.settings, self._supervisor.inbox.odometry
        is_fresh = odometry is not None and 0 <= now - odometry.stamp < settings.odom_timeout / 2
        return is_fresh and settings.control_period < _SHORT_PERIOD

    def _falls_silent(self, decision: Decision) -> bool:
        """Has nothing been asked for, and nothing but stops been sent, for `stop_pub_timeout`?"""
        inbox, timeout = self._supervisor.inbox, self._wiring.stop_pub_timeout
        stands = isinstance(inbox.nominal, Twist) and inbox.nominal.is_zero
        stopped = self._silent or not (decision.twist.any() or decision.side_speed)
        idle = stopped and (stands or inbox.nominal_fault(self._last_tick) is not None)
        self._idle_since = min(self._idle_since, decision.time) if idle else math.inf
        self._silent = 0 < timeout <= decision.time - self._idle_since
        return self._silent

    def _follow_footprint(self) -> None:
        """Set the parameter, so that the change is checked and shown like any other."""
        follower = self._inputs.pipeline.footprint
        if follower.corners and follower.corners != self._supervisor.settings.footprint:
            change = Parameter("footprint", value=json.dumps(follower.corners))
            (result,) = self._node.set_parameters([change])
            if not result.successful:
                follower.forget()
                fault = Fault(Reason.BAD_VALUE, result.reason)
                self._supervisor.inbox.reject(self._clock(), "footprint", fault)

    def _send(self, decision: Decision) -> Decision:
        earliest = max(self._clock(), decision.time)
        header = self._header
        restamp(header, earliest, self._inputs.frames.body)
        self._outputs.drive(decision, header)
        # Only now is it known whether the command went out in time.
        decision = self._supervisor.confirm(decision, earliest, max(self._clock(), earliest))
        self._outputs.command(decision, header)
        return decision

    def _report(self, decision: Decision, begun: float, searching: float) -> float:
        """Return the cycle's seconds."""
        supervisor, world = self._supervisor, self._inputs.frames.world
        self._outputs.show(decision, supervisor.settings, world, self._wiring.marker_period, begun)
        # The search runs beside the rest, and a cycle lasts until the longer is done.
        rest, self._early_seconds = time.perf_counter() - searching + self._early_seconds, 0.0
        seconds = searching - begun + max(decision.search_seconds, rest)
        self._reporter.decided(decision, world, seconds, supervisor.tube_escapes)
        return seconds
