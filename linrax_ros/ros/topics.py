"""Input topics that are read once a cycle, so that no flood of messages can delay a command."""

import time
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from linrax_ros.errors import InputError

DEPTH = 100
_FLOOD_RATE, _FLOOD_COUNT = 1500.0, 30  # messages a second, and at least this many at one reading
_Quality = tuple[ReliabilityPolicy, DurabilityPolicy]
_ANY: _Quality = ReliabilityPolicy.BEST_EFFORT, DurabilityPolicy.VOLATILE


class Received(NamedTuple):
    """A serialised message, with DDS's own times in nanoseconds."""

    sent: int
    arrived: int
    data: bytes
    publisher: bytes = b""  # its GID, where rclpy tells it
    number: int = 0  # in that publisher's sequence, likewise


class _Unserved(CallbackGroup):
    """Hides its subscriptions from the executor."""

    def can_execute(self, entity: Any) -> bool:
        return False

    def beginning_execution(self, entity: Any) -> bool:
        return False

    def ending_execution(self, entity: Any) -> None:
        pass


class Topic:
    """Hears publishers of any quality of service, and of any one of the `types`.

    If `sent_once`, each message must arrive, so the publishers' reliability and latching are
    matched as well.
    """

    def __init__(
        self, node: Node, name: str, types: Sequence[Any], sent_once: bool, depth: int = DEPTH
    ) -> None:
        self.name, self.type = name, types[0]
        self.flooded = False
        self.publishers = 0
        self.nodes: dict[bytes, str] = {}  # by the GID of each publisher
        self._node, self._types, self._sent_once, self._depth = node, types, sent_once, depth
        self._group = _Unserved()
        self._subscriptions: dict[_Quality, Any] = {}
        self._seen: deque[tuple[int, bytes]] = deque(maxlen=4 * depth)
        self._last_read: float | None = None
        self.follow_publishers()

    def follow_publishers(self) -> None:
        """Subscribe as the present publishers need. One node cannot use two types on a topic."""
        # rclpy remaps the name, so a resolved one would be remapped twice.
        offers = self._node.get_publishers_info_by_topic(self.name)
        self.publishers = len(offers)
        self.nodes = {bytes(each.endpoint_gid): _node_of(each) for each in offers}
        if len(self._types) > 1:
            names = {offer.topic_type.rpartition("/")[2] for offer in offers}
            offered = [kind for kind in self._types if kind.__name__ in names]
            if not offered:
                return
            if self.type not in offered:
                self.close()
                self.type = offered[0]
        wanted = {_ANY}
        for offer in offers if self._sent_once else ():
            quality = offer.qos_profile.reliability, offer.qos_profile.durability
            if quality[0] == ReliabilityPolicy.RELIABLE:
                wanted.add(quality)
        for quality in wanted - self._subscriptions.keys():
            profile = QoSProfile(depth=self._depth, reliability=quality[0], durability=quality[1])
            self._subscriptions[quality] = self._node.create_subscription(
                self.type, self.name, lambda _: None, profile, callback_group=self._group, raw=True
            )

    @property
    def subscriptions(self) -> list[Any]:
        return list(self._subscriptions.values())

    def read(self) -> list[Received]:
        """Return the waiting messages, oldest first."""
        waiting: list[Received] = []
        for subscription in self._subscriptions.values():
            for _ in range(self._depth):
                with subscription.handle:
                    taken = subscription.handle.take_message(self.type, True)
                if taken is None:
                    break
                message = _received(*taken)
                mark = message.sent, message.publisher
                if len(self._subscriptions) == 1 or not message.sent or mark not in self._seen:
                    self._seen.append(mark)
                    waiting.append(message)
        now, count = time.monotonic(), len(waiting)
        self.flooded = (
            self._last_read is not None
            and count >= _FLOOD_COUNT
            and (count >= DEPTH or count > _FLOOD_RATE * (now - self._last_read))
        )
        self._last_read = now
        return sorted(waiting) if len(self._subscriptions) > 1 else waiting

    def close(self) -> None:
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.popitem()[1])


def resolve_topic(node: Node, key: str, name: str) -> str:
    """Return a topic's full name, or raise an `InputError` that names its setting."""
    try:
        return str(node.resolve_topic_name(name))
    except Exception:  # rclpy's type for it differs between releases.
        raise InputError(f"{key}: {name!r} is not a valid name for a topic") from None


def _received(data: bytes, info: dict[str, Any]) -> Received:
    publisher = bytes((info.get("publisher_gid") or {}).get("data", b""))
    number = info.get("publication_sequence_number") or 0
    return Received(info["source_timestamp"], info["received_timestamp"], data, publisher, number)


def _node_of(offer: Any) -> str:
    """Return the node's full name, which is empty until discovery has told it."""
    return "" if "_UNKNOWN_" in offer.node_name else f"{offer.node_namespace}/{offer.node_name}"
