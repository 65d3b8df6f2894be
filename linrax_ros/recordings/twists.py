"""Fills in what odometry leaves out, from its own poses or from a gyro."""

import math
from collections.abc import Callable

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import median_filter

from linrax_ros.recordings.drive import Track

LEAST_SPEED, LEAST_TURN_RATE = 0.04, 0.08  # m/s and rad/s; less may be noise
_SMOOTHED_OVER = 0.3  # seconds
_SPAN = 0.4  # seconds over which poses are differenced
_AGREEMENT = 0.1  # the share by which two measures of turning may differ
_DEGREES_FROM = 15.0  # a gyro that reads this many times the heading's rate counts degrees
_TURNING = 0.02  # rad/s, RMS


def twists_of(track: Track) -> np.ndarray:
    """Return the speed, the turn rate and the side speed (T, 3) that the poses imply."""
    times = track.times
    half = max(_SPAN / 2, track.period)
    early, late = np.maximum(times - half, times[0]), np.minimum(times + half, times[-1])
    rates = (track.at(late) - track.at(early))[:, :3] / (late - early)[:, None]
    velocity = (rates[:, 0] + 1j * rates[:, 1]) * np.exp(-1j * track.states[:, 2])
    return np.column_stack([velocity.real, rates[:, 2], velocity.imag])


def in_motion(track: Track, span: float = _SMOOTHED_OVER) -> tuple[np.ndarray, np.ndarray]:
    """Return the speed and the turn rate (T, 2) without spikes, and where they show motion."""
    width = int(np.clip(span / track.period, 3, 301)) | 1
    steady = np.column_stack(
        [median_filter(each, width, mode="nearest") for each in track.states.T[3:]]
    )
    moving = (np.abs(steady) > [LEAST_SPEED, LEAST_TURN_RATE]).any(axis=1)
    return steady, moving | (np.abs(track.side_speeds) > LEAST_SPEED)


def lacks(measured: np.ndarray) -> bool:
    """Drivers leave a field that they do not fill at zero."""
    return not np.nan_to_num(measured).any()


def with_twists(track: Track, note: Callable[[str], None]) -> Track:
    """Return the track with each part of its twist that is missing taken from the poses."""
    implied, states = twists_of(track), track.states.copy()
    for column, name in enumerate(("speed", "turn rate")):
        if lacks(states[:, 3 + column]):
            states[:, 3 + column] = implied[:, column]
            if implied[:, column].any():
                note(
                    f"odometry holds no {name}, so it is taken from the poses. The filter needs it"
                )
    return track._replace(states=states)


def with_gyro(
    track: Track, name: str, times: np.ndarray, rates: np.ndarray, note: Callable[[str], None]
) -> Track:
    """Return the track with a gyro's turn rate, and with poses that agree with it."""
    states, implied = track.states.copy(), twists_of(track)[:, 1]
    rates = np.interp(track.times, times, rates)
    turns = math.sqrt(np.mean(implied**2)) > _TURNING
    ratio = rates @ implied / (implied @ implied) if turns else 1.0
    in_degrees = bool(abs(ratio) > _DEGREES_FROM)
    states[:, 4] = np.radians(rates) if in_degrees else rates
    ratio = math.radians(ratio) if in_degrees else ratio
    note(
        f"the turn rate is taken from {name}{', in degrees a second' * in_degrees}. "
        "Give the filter odometry that carries it"
    )
    if abs(ratio - 1) > _AGREEMENT:
        note(
            f"the gyro turns {ratio:.2f} times as far as odometry's heading, so the poses are "
            "reckoned again from the speed and the gyro. Give the filter such odometry too"
        )
        states[:, 2] = states[0, 2] + cumulative_trapezoid(states[:, 4], track.times, initial=0)
        speeds = np.nan_to_num(states[:, 3]) * np.exp(1j * states[:, 2])
        travel = cumulative_trapezoid(speeds, track.times, initial=0)
        states[:, :2] = states[0, :2] + np.column_stack([travel.real, travel.imag])
    return track._replace(states=states)
