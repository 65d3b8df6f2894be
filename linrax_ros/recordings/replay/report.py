"""A replay in words."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from linrax_ros.recordings import stretches
from linrax_ros.recordings.drive import Drive
from linrax_ros.recordings.replay.record import Replay
from linrax_ros.recordings.report import describe_log, section

_MOST_LISTED = 15
_JOINED = 0.5  # seconds between cycles of one episode


def describe(drive: Drive, record: Replay) -> Iterator[str]:
    yield from describe_log(drive, drive.events)
    yield from section("The filter would have stepped in", _episodes(record))
    escapes = [f"{time:.1f} s: {detail}" for time, detail in record.escapes[:_MOST_LISTED]]
    yield from section("Tube escapes", [*escapes, _more(len(record.escapes))])
    if drive.commands:
        yield from section("Not checked against the bounds", _unchecked(record))
    yield from section(
        f"Of {sum(record.moving)} cycles in motion",
        [
            f"unchanged     {record.unchanged:.1%}",
            f"uncertified   {record.uncertified:.1%}",
            f"unchecked     {record.unchecked:.1%}",
            f"tube escapes  {len(record.escapes)}",
        ],
    )


def _episodes(record: Replay) -> Iterator[str]:
    """List the longest, in the order of time."""
    times, changes = np.array(record.times), np.array([*record.details], int)
    steps_in = np.array(record.moving, bool) & record.steps_in
    episodes = stretches.where(times, steps_in, _JOINED)
    longest = np.sort(np.argsort(episodes[:, 0] - episodes[:, 1], kind="stable")[:_MOST_LISTED])
    for start, end in episodes[longest]:
        cycles = np.flatnonzero(steps_in & (times >= start) & (times <= end))
        causes = [(record.modes[each], record.reasons[each]) for each in cycles]
        ((usual, _),) = Counter(causes).most_common(1)
        words = []
        for cause in dict.fromkeys([causes[0], usual]):
            change = changes[np.searchsorted(changes, cycles[causes.index(cause)], "right") - 1]
            words.append(": ".join(filter(None, (", ".join(cause), record.details[change]))))
        yield f"{start:.1f} s to {end:.1f} s: {'; then mostly '.join(words)}"
    yield _more(len(episodes))


def _unchecked(record: Replay) -> Iterator[str]:
    holds = np.array(record.moving, bool) & ~np.array(record.checked, bool)
    spans = stretches.where(np.array(record.times), holds, _JOINED)
    if len(spans):
        yield "the commands were unknown, or beyond the input limits, where no bound is stated"
        yield ", ".join(f"{start:.1f} s to {end:.1f} s" for start, end in spans[:_MOST_LISTED])
        yield _more(len(spans))


def _more(count: int) -> str:
    return f"and {count - _MOST_LISTED} more" if count > _MOST_LISTED else ""
