"""Measures, on an empty floor, how fast a stop can be certified and how much room it needs."""

from collections.abc import Callable

import numpy as np

from linrax_ros.safety.problem import Envelope, Plan
from linrax_ros.safety.settings import Settings

_SPEEDS = 8
_BISECTIONS = 7
# A bend or an older measurement widens the tube, so the top speed keeps this share of the limit.
_RESERVE = 0.95
_SLOWEST_SHARE = 0.03  # of the top speed


def unbounded(settings: Settings) -> Envelope:
    """Return an envelope that holds nothing back."""
    top_speeds = np.array([settings.input_upper[0], -settings.input_lower[0]])
    rising = np.arange(1.0, _SPEEDS + 1)
    return Envelope(rising, 1e-6 * rising, 1e-9 * rising, top_speeds)


def measure(settings: Settings, stop_from: Callable[[float], Plan]) -> Envelope:
    """`stop_from` plans a drive along the x axis at a signed speed, which ends in a stop."""
    limits = settings.input_upper[0], settings.input_lower[0]
    top_speeds = np.array([_top_speed(stop_from, limit) for limit in limits])
    fastest = top_speeds[np.abs(top_speeds).argmax()]
    if not fastest:
        return unbounded(settings)._replace(top_speeds=top_speeds)
    speeds = fastest * np.linspace(np.sqrt(_SLOWEST_SHARE), 1, _SPEEDS) ** 2
    plans = [stop_from(speed) for speed in speeds]
    lengths = [np.max(np.abs(plan.states[:, 0]) + plan.octagon[:, 0]) for plan in plans]
    widths = [np.max(plan.octagon[1:, 2] + plan.sweep) for plan in plans]
    rising = 1e-6 * np.arange(_SPEEDS)
    lengths, widths = (np.fmax.accumulate(each) + rising for each in (lengths, widths))
    return Envelope(np.abs(speeds), lengths, widths, np.abs(top_speeds))


def describe(envelope: Envelope) -> str:
    return (
        f"certifies up to {envelope.speeds[-1]:.2f} m/s, from which a stop needs "
        f"{envelope.lengths[-1]:.2f} m ahead and {envelope.widths[-1]:.2f} m on each side"
    )


def _top_speed(stop_from: Callable[[float], Plan], limit: float) -> float:
    if not limit or stop_from(limit).certified:
        return limit
    good, bad = 0.0, limit
    for _ in range(_BISECTIONS):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if stop_from(middle).certified else (good, middle)
    return _RESERVE * good
