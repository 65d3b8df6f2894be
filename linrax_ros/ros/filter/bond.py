"""The heartbeat by which Nav2's lifecycle manager knows that an active node is alive.

`bondpy` is not used. Nav2 does not install it, it beats on even if the executor hangs, and its
`shutdown` leaves destroyed entities in the node, which end the next spin.
"""

import uuid
from typing import Any

from rclpy.node import Node

try:
    from bond.msg import Constants, Status
except ImportError:
    Status = None

_DEPTH = 5


class ManagerBond:
    """Call `beat` every `period` seconds. Does nothing where `bond` is not installed."""

    def __init__(self, node: Node, period: float) -> None:
        self._node, self._period = node, period
        self._publisher: Any = None
        self._status: Any = None

    def form(self) -> None:
        if Status is None:
            advice = "under Nav2's lifecycle manager, set its bond_timeout to 0"
            self._node.get_logger().info(f"the package bond is not installed; {advice}")
            return
        self._publisher = self._publisher or self._node.create_publisher(Status, "bond", _DEPTH)
        self._status = Status(
            id=self._node.get_name(),
            instance_id=str(uuid.uuid4()),
            active=True,
            heartbeat_timeout=Constants.DEFAULT_HEARTBEAT_TIMEOUT,
            heartbeat_period=self._period,
        )

    def beat(self) -> None:
        if self._status is not None:
            self._status.header.stamp = self._node.get_clock().now().to_msg()
            self._publisher.publish(self._status)

    def release(self) -> None:
        if self._status is not None:
            self._status.active = False
            self.beat()
            self._status = None
