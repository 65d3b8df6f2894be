"""A ROS 2 or ROS 1 bag, read through `rosbags`."""

import heapq
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rosbags import rosbag1, rosbag2
from rosbags.rosbag2.storage_mcap import McapReader

from linrax_ros.errors import InputError
from linrax_ros.recordings.logs.bag_messages import CLOCK, KINDS, MOTION_KINDS, sample_of, types_of
from linrax_ros.recordings.logs.log import Log, Progress, Sample, silently
from linrax_ros.recordings.logs.mcap_repair import copy_whole_records, is_cut_off
from linrax_ros.sensing.conversions import seconds_of

_CURES = {
    ".bag": "if it was cut off, run `rosbag reindex` on a copy",
    ".db3": "if it was cut off, rebuild it with `sqlite3 OLD .recover | sqlite3 NEW.db3`",
    ".mcap": "try `mcap recover`",
}


class Bag(Log):
    """A folder's `parts` are read by themselves if its metadata is of no use.

    In a bag that holds `/clock`, a message arrives at the simulated time.
    """

    def __init__(self, path: Path, parts: Sequence[Path]) -> None:
        super().__init__(path)
        self._scratch: TemporaryDirectory[str] | None = None
        self._parts = self._readable(parts)
        with self._opened() as readers:
            connections = [each for reader in readers for each in reader.connections]
        heard = [each for each in connections if each.msgtype in KINDS and each.msgcount]
        self.topics = {each.topic: KINDS[each.msgtype] for each in heard}

    def messages(self, names: Collection[str]) -> Iterator[tuple[str, float, Any]]:
        return self._read(names, names, silently)

    def _samples(self, names: Collection[str], progress: Progress) -> Iterator[tuple[str, Sample]]:
        moving = {name for name in names if self.topics[name] in MOTION_KINDS}
        for name, arrival, message in self._read(names, moving, progress):
            if name not in self.frames and hasattr(message, "child_frame_id"):
                self.frames[name] = message.header.frame_id, message.child_frame_id
            try:
                kind = self.topics[name]
                yield name, sample_of(kind, arrival, message) if message else Sample(arrival)
            except (AttributeError, TypeError) as error:
                raise InputError(
                    f"{self.path}: {name} has an unusual definition: {error}"
                ) from None

    def _read(
        self, names: Collection[str], opened: Collection[str], progress: Progress
    ) -> Iterator[tuple[str, float, Any]]:
        """Only the `opened` topics are decoded; the others' messages are None."""
        simulated, spoilt = None, Counter[str]()
        with self._opened() as readers:
            first = min(reader.start_time for reader in readers)
            span = max(max(reader.end_time for reader in readers) - first, 1)
            streams = [self._records(reader, names) for reader in readers]
            for nanoseconds, connection, decode in heapq.merge(*streams, key=lambda each: each[0]):
                progress("Reading", (nanoseconds - first) / span)
                name, is_clock = connection.topic, connection.msgtype == CLOCK
                try:
                    message = decode() if is_clock or name in opened else None
                except Exception:  # rosbags raises whatever its generated code meets.
                    spoilt[name] += 1
                    continue
                if is_clock:
                    simulated = seconds_of(message.clock) if message else simulated
                elif simulated is not None or not self._has_clock:
                    yield name, 1e-9 * nanoseconds if simulated is None else simulated, message
                elif name.endswith("tf_static") or self.topics[name] == "map":
                    yield name, 0.0, message  # It is latched, and may come before the first tick.
        for name, count in spoilt.items():
            self.note(f"{name}: {count} messages are damaged, and are not read")

    def _records(
        self, reader: Any, names: Collection[str]
    ) -> Iterator[tuple[int, Any, Callable[[], Any]]]:
        wanted = [
            each
            for each in reader.connections
            if each.msgtype == CLOCK
            or (each.topic in names and KINDS.get(each.msgtype) == self.topics[each.topic])
        ]
        if not wanted:
            return
        last = None
        try:
            store = types_of(wanted)
            is_old = isinstance(reader, rosbag1.Reader)
            decode = store.deserialize_ros1 if is_old else store.deserialize_cdr
            # Without an index, `messages` would stop at the first record that is out of order.
            storage = getattr(reader, "storage", None)
            unindexed = isinstance(storage, McapReader) and not storage.chunks
            records = storage.messages_scan(wanted) if storage and unindexed else None
            for connection, last, raw in records or reader.messages(wanted):
                yield last, connection, partial(decode, raw, connection.msgtype)
        except Exception as error:  # A damaged file fails in any way.
            if last is None:
                raise InputError(f"{self.path}: the bag is damaged: {_cause(error)}") from None
            after = 1e-9 * (last - reader.start_time)
            self.note(f"the bag is damaged after {after:.1f} s ({_cause(error)}); the rest is lost")

    def _readable(self, parts: Sequence[Path]) -> list[Path]:
        if self.path.is_dir() and all(each.suffix != ".bag" for each in parts):
            try:
                with rosbag2.Reader(self.path):
                    return [self.path]
            except Exception as error:
                has_metadata = (self.path / "metadata.yaml").exists()
                cause = _cause(error) if has_metadata else "metadata.yaml is missing"
                if not parts:
                    raise InputError(f"{self.path}: the bag cannot be opened: {cause}") from None
                self.note(f"the bag's files are read one by one, as it would not open: {cause}")
        return [self._whole(each) for each in parts]

    def _whole(self, part: Path) -> Path:
        if part.suffix != ".mcap" or not is_cut_off(part):
            return part
        self._scratch = self._scratch or TemporaryDirectory(prefix="linrax_ros_")
        copy = Path(self._scratch.name, part.name)
        lost = copy_whole_records(part, copy)
        self.note(f"{part.name}: is cut off; all but its last {lost:,} bytes are used")
        return copy

    @contextmanager
    def _opened(self) -> Iterator[list[Any]]:
        with ExitStack() as stack:
            readers: list[Any] = []
            for part in self._parts:
                try:
                    kind = rosbag1.Reader if part.suffix == ".bag" else rosbag2.Reader
                    readers.append(stack.enter_context(kind(part)))
                except Exception as error:  # A damaged file fails in any way.
                    cure = _CURES.get(part.suffix, "check the files")
                    raise InputError(
                        f"{self.path}: {part.name} cannot be opened: {_cause(error)}; {cure}"
                    ) from None
            connections = (each for reader in readers for each in reader.connections)
            self._has_clock = any(each.msgtype == CLOCK and each.msgcount for each in connections)
            yield readers


def _cause(error: Exception) -> str:
    return (str(error).partition("\n")[0] or type(error).__name__)[:200].rstrip(".")
