"""Brings a topic's stamps onto the recorder's clock."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from linrax_ros.recordings.drive import Event

# Seconds from a stamp to its arrival that one clock can explain.
_LEAST_LATENCY, _MOST_LATENCY = -0.005, 0.25
_JUMP = 0.1  # seconds by which the latency must step, and stay, for a clock to have been set
_LASTING = 3.0  # seconds


def find_offsets(
    name: str, arrivals: np.ndarray, stamps: np.ndarray
) -> tuple[np.ndarray, list[Event]]:
    """Return what to add to each stamp, and an event for each stretch where that is not zero."""
    latency = arrivals - stamps
    rate = len(arrivals) / max(np.ptp(arrivals), 1.0)
    width = int(np.clip(2 * _LASTING * rate, 5, 1001)) | 1
    settled = median_filter(latency, width, mode="reflect")
    edges = [0, *np.flatnonzero(np.abs(np.diff(settled)) > _JUMP) + 1, len(latency)]
    offsets, events = np.zeros(len(latency)), []
    for first, last in pairwise(edges):
        offset = float(np.percentile(latency[first:last], 5))
        if not _LEAST_LATENCY <= offset <= _MOST_LATENCY:
            offsets[first:last] = offset
            side = "behind" if offset > 0 else "ahead of"
            text = (
                f"clock offset: {name} is stamped {abs(offset):.3f} s {side} the recorder. "
                "That is taken out here, but the filter needs synchronised clocks"
            )
            events.append(Event(arrivals[first], arrivals[last - 1], text, excluded=False))
        if first:
            jumped = f"clock offset: the clock of {name} jumps"
            events.append(Event(arrivals[first - 1], arrivals[first], jumped))
    return offsets, events
