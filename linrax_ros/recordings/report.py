"""What both commands say of a log."""

import textwrap
from collections.abc import Iterable, Iterator

from linrax_ros.recordings.drive import Drive, Event

_WIDTH = 100


def section(title: str, lines: Iterable[str]) -> Iterator[str]:
    """Yield the lines, wrapped and under their title, unless there are none."""
    for index, line in enumerate(filter(None, lines)):
        if not index:
            yield title
        yield textwrap.fill(line, _WIDTH, initial_indent="  ", subsequent_indent="    ")


def describe_log(drive: Drive, events: Iterable[Event]) -> Iterator[str]:
    sources = ", ".join(f"{role} from {name}" for role, name in drive.sources.items())
    opening = (
        f"{drive.end - drive.start:.1f} s, with {sources} ({1 / drive.odometry.period:.0f} Hz)"
    )
    yield from section("Log", [opening, *drive.log.notes])
    yield from section("Events", (each.describe(drive.start) for each in sorted(events)))
