"""Keeps apart the publishers on one topic, and decides when one has taken another's place."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass

_PROCESS_BYTES = 12  # DDS begins each GID with that of its participant


@dataclass
class _Publisher:
    source: str
    first_heard: int
    last_heard: int
    node: str = ""
    inherited: bool = False


class Publishers:
    """Gives each publisher a source of its own. One that falls silent or leaves keeps it.

    Its obstacles thus stay, and go stale like any others, until it has left and a newer publisher
    has taken over: one that began after its last message, or the same node in a new process.
    """

    def __init__(self, source: str) -> None:
        self._source = source
        self._known: dict[bytes, _Publisher] = {}
        self._messages = self._count = 0

    def __contains__(self, gid: bytes) -> bool:
        return gid in self._known

    def source_of(self, gid: bytes) -> str:
        """Call this for each message, in order."""
        self._messages += 1
        if gid not in self._known:
            self._count += 1
            source = self._source if self._count == 1 else f"{self._source} {self._count}"
            self._known[gid] = _Publisher(source, self._messages, self._messages)
        self._known[gid].last_heard = self._messages
        return self._known[gid].source

    def replaced(
        self, present: Mapping[bytes, str], heard: Container[str], busy: Container[str] = ()
    ) -> Iterator[str]:
        """Yield and forget each source whose successor is among those `heard`, unless `busy`.

        `present` holds the node's name of each publisher that is on the topic now.
        """
        for gid, each in self._known.items():
            each.node = present.get(gid, each.node)
        for gid, old in sorted(self._known.items(), key=lambda item: item[1].last_heard):
            # Some middleware names a publisher differently in messages, so the count must agree.
            if gid in present or old.source in busy or len(self._known) <= len(present):
                continue
            for new_gid, new in self._known.items():
                elsewhere = new_gid[:_PROCESS_BYTES] != gid[:_PROCESS_BYTES]
                restarted = elsewhere and old.node and new.node == old.node
                later = new.first_heard > (old.first_heard if restarted else old.last_heard)
                if later and not new.inherited and new.source in heard:
                    new.inherited = True
                    del self._known[gid]
                    yield old.source
                    break
