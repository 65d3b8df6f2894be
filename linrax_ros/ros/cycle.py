"""The control cycle of a configured filter: read, decide, command, search, report."""

import math
import time
from functools import partial

from rclpy.node import Node

from linrax_ros.ros.conversions import seconds_now
from linrax_ros.ros.intake import Intake
from linrax_ros.ros.node_settings import NodeSettings
from linrax_ros.ros.outlet import Outlet
from linrax_ros.ros.reporter import Reporter
from linrax_ros.safety import Decision, Reason, Settings, Supervisor
from linrax_ros.safety.reasons import Fault

_PAUSE = 0.25  # seconds of wall time in which the clock stands still


class Cycle:
    """Runs on the node's clock. While not `active` it only listens."""

    def __init__(
        self, node: Node, supervisor: Supervisor, intake: Intake, reporter: Reporter
    ) -> None:
        self.active = False
        self._node, self._supervisor, self._intake = node, supervisor, intake
        self._reporter, self._clock = reporter, partial(seconds_now, node)
        self._outlet = Outlet(node, supervisor.settings, intake.frames.wiring)
        self._clock_reading, self._clock_moved = self._clock(), time.monotonic()
        self._last_tick = -math.inf
        self.reconfigure(supervisor.settings, intake.frames.wiring)
        self._timer = node.create_timer(supervisor.settings.control_period, self._tick)

    def close(self) -> None:
        self._node.destroy_timer(self._timer)
        self._outlet.close()

    def reconfigure(self, settings: Settings, wiring: NodeSettings) -> None:
        """Take new settings. The executor has one thread, so this falls between two cycles."""
        self._supervisor.reconfigure(settings)
        self._intake.frames.wiring, inbox = wiring, self._supervisor.inbox
        if wiring.static_obstacles:
            inbox.put_obstacles(self._clock(), "static", wiring.obstacles)
        else:
            inbox.covers.pop("static", None)

    def stop(self, reason: Reason, detail: str) -> None:
        """Send the brake, whatever the plan."""
        begun, decision = (
            time.perf_counter(),
            self._supervisor.halt(self._clock(), Fault(reason, detail)),
        )
        self._outlet.command(decision, self._intake.frames.body)
        self._account(decision, begun)

    def watch_clock(self) -> None:
        """Call this on a steady timer: a paused clock fires no cycle, yet wheels may turn on."""
        reading, now = self._clock(), time.monotonic()
        if reading != self._clock_reading:
            self._clock_reading, self._clock_moved = reading, now
        elif self.active and now - self._clock_moved > _PAUSE:
            self.stop(Reason.CLOCK_PAUSED, f"the clock has stood at {reading:.3f} s")

    def _tick(self) -> None:
        begun, supervisor = time.perf_counter(), self._supervisor
        if self._clock() < self._last_tick:
            self._intake.forget_timed()
        self._last_tick = self._intake.fill(supervisor, self._clock)
        if not self.active:
            return
        now = self._clock()
        decision = supervisor.decide(now)
        self._outlet.command(decision, self._intake.frames.body)
        wait = max(1e-9 * (self._timer.time_until_next_call() or 0), 0)
        supervisor.plan_ahead(now, self._clock() + wait)
        self._account(decision, begun)

    def _account(self, decision: Decision, begun: float) -> None:
        supervisor, world = self._supervisor, self._intake.frames.world
        self._outlet.show(decision, supervisor.settings, world)
        seconds = time.perf_counter() - begun + decision.search_seconds
        self._reporter.decided(decision, world, seconds, supervisor.tube_escapes)
