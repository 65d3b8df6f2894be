"""Says what the filter is doing: on `~/status`, on `/diagnostics` and in the log."""

import math
import time
from array import array

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from linrax_ros_interfaces.msg import FilterStatus
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.logging import LoggingSeverity
from rclpy.node import Node

from linrax_ros.ros.conversions import header_at, restamp, seconds_now
from linrax_ros.safety import Decision, Mode, Reason

REPORTS = {"~/status": FilterStatus, "/diagnostics": DiagnosticArray}
_INTERVAL = 1.0  # seconds between diagnostics that say the same, and between like log lines
_FIELDS = ("mode", "reason", "certified", "clearance", "cycle_seconds", "tube_escapes", "device")


class StatusReporter:
    """Lives as long as the node, so that even an inactive filter is seen to be alive."""

    def __init__(self, node: Node) -> None:
        self.method = self.device = ""
        self.shadow = False
        self._node, self._decided = node, FilterStatus()
        self._status, self._diagnostics = (
            node.create_publisher(kind, name, 10) for name, kind in REPORTS.items()
        )
        self._last, self._last_time = ("", ""), -math.inf
        self._logged: dict[str, float] = {}

    def inactive(self, reason: Reason, detail: str) -> None:
        status = FilterStatus(
            header=header_at(seconds_now(self._node)),
            mode=FilterStatus.MODE_INACTIVE,
            reason=reason.value,
            detail=detail,
            clearance=math.nan,
        )
        self._publish(status)

    def decided(self, decision: Decision, frame: str, seconds: float, escapes: int) -> None:
        status, shadow, detail = self._decided, self.shadow, decision.detail
        restamp(status.header, decision.time, frame)
        status.mode, status.reason = decision.mode.value, decision.reason.value
        status.certified, status.clearance = decision.certified and not shadow, decision.clearance
        status.detail = f"shadow mode, nothing is sent. {detail}".strip() if shadow else detail
        status.nudge = array("d", () if decision.plan is None else decision.plan.nudge.tolist())
        status.cycle_seconds, status.tube_escapes = seconds, escapes
        self._publish(status)

    def _publish(self, status: FilterStatus) -> None:
        status.method, status.device = self.method, self.device
        self._status.publish(status)
        now, state = time.monotonic(), (status.mode, status.reason)
        if state == self._last and now < self._last_time + _INTERVAL:
            return
        healthy = status.reason in (Reason.CLEAR, Reason.AVOIDING)
        text = ": ".join(filter(None, (*state, status.detail)))
        if state != self._last and now > self._logged.get(status.reason, -math.inf) + _INTERVAL:
            self._logged[status.reason] = now
            calm = healthy or status.mode == FilterStatus.MODE_INACTIVE
            self._log(LoggingSeverity.INFO if calm else LoggingSeverity.WARN, text)
        self._last, self._last_time = state, now
        level = DiagnosticStatus.OK if healthy else DiagnosticStatus.WARN
        entry = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if status.mode == Mode.UNCERTIFIED else level,
            name=self._node.get_fully_qualified_name(),
            message=text,
            hardware_id=self.device,
            values=[KeyValue(key=key, value=str(getattr(status, key))) for key in _FIELDS],
        )
        self._diagnostics.publish(DiagnosticArray(header=status.header, status=[entry]))

    def _log(self, severity: LoggingSeverity, text: str) -> None:
        """rclpy's logger inspects the call stack, which takes long enough to delay a command."""
        name = self._node.get_logger().name
        rclpy_implementation.rclpy_logging_rcutils_log(severity, name, text, "_log", __file__, 0)
