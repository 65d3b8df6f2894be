"""Waits for a node's work and runs it, on one thread."""

from typing import Any, Protocol, runtime_checkable

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.service import Service

# Python handles a signal only between waits, so this bounds how late an idle node ends.
_LONGEST_WAIT = 0.05  # seconds


class Spinner:
    """rclpy's executor, which serves any node."""

    def __init__(self, node: Node, executor: SingleThreadedExecutor | None = None) -> None:
        self._node, self._executor = node, executor or SingleThreadedExecutor()
        self._executor.add_node(node)

    def spin_briefly(self) -> None:
        self._executor.spin_once(timeout_sec=_LONGEST_WAIT)


@runtime_checkable
class Awaiting(Protocol):
    """A node that is told when a message has come, and then takes it itself."""

    def awaited(self) -> list[Any]:
        """Return the subscriptions to watch in the next wait."""

    def on_arrival(self) -> None:
        """One of them has a message."""


class CycleSpinner(Spinner):
    """For a node that lives by a timer, and has only timers, services and plain subscriptions.

    rclpy's executor costs more for each callback than most cycles do, so it gets only the services.
    A timer on another clock than the node's is housekeeping. It ends no wait, and so mostly runs
    right after a cycle, where it delays none. The node may be `Awaiting`.
    """

    def __init__(self, node: Node) -> None:
        super().__init__(node, _ServiceExecutor())
        self._sizes: tuple[int, ...] = ()
        self._waits: Any = None
        self._awaiting = node if isinstance(node, Awaiting) else None

    def spin_briefly(self) -> None:
        node: Any = self._node
        clock = node.get_clock()
        timers, services = list(node.timers), list(node.services)
        cycles = [each for each in timers if each.clock is clock]
        heard = [each for each in node.subscriptions if each.callback_group.can_execute(each)]
        awaited = self._awaiting.awaited() if self._awaiting else []
        waits = self._wait([*heard, *awaited], cycles, services)
        ready = set(waits.get_ready_entities("subscription"))
        for subscription in (each for each in heard if each.handle.pointer in ready):
            with subscription.handle:
                taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
            if taken is not None:
                subscription.callback(taken[0])
        if self._awaiting and any(each.handle.pointer in ready for each in awaited):
            self._awaiting.on_arrival()
        for timer in (*cycles, *(each for each in timers if each.clock is not clock)):
            if timer.is_ready():
                with timer.handle:
                    timer.handle.call_timer()
                timer.callback()
        if waits.get_ready_entities("service"):
            self._executor.spin_once(timeout_sec=0)

    def _wait(self, subscriptions: list[Any], timers: list[Any], services: list[Any]) -> Any:
        sizes = len(subscriptions), 0, len(timers), 0, len(services), 0
        if sizes != self._sizes:
            context: Any = self._node.context.handle
            self._waits = rclpy_implementation.WaitSet(*sizes, context)
            self._sizes = sizes
        waits = self._waits
        waits.clear_entities()
        for subscription in subscriptions:
            waits.add_subscription(subscription.handle)
        for timer in timers:
            waits.add_timer(timer.handle)
        for service in services:
            waits.add_service(service.handle)
        waits.wait(round(1e9 * _LONGEST_WAIT))
        return waits


class _ServiceExecutor(SingleThreadedExecutor):
    def can_execute(self, entity: Any) -> bool:
        return isinstance(entity, Service) and bool(super().can_execute(entity))
