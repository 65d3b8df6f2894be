"""The heartbeat by which Nav2's lifecycle manager knows that an active node is alive."""

from typing import Any

from rclpy.node import Node

try:
    from bondpy.bondpy import Bond
except ImportError:
    Bond = None

_HEARTBEAT_PERIOD = 0.1  # seconds, as Nav2's own nodes have it


class ManagerBond:
    """Does nothing where `bondpy` is not installed."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._bond: Any = None

    def form(self) -> None:
        if Bond is None:
            advice = "under Nav2's lifecycle manager, set its bond_timeout to 0"
            self._node.get_logger().info(f"bondpy is not installed; {advice}")
            return
        self._bond = Bond(topic="bond", id=self._node.get_name(), node=self._node)
        self._bond.heartbeat_period = _HEARTBEAT_PERIOD
        self._bond.start()

    def release(self) -> None:
        if self._bond is not None:
            self._bond.shutdown()
            self._bond = None
