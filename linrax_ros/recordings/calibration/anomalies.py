"""Finds where the vehicle did not answer its commands as it does elsewhere in the log."""

from collections.abc import Iterator

import numpy as np

from linrax_ros.recordings import stretches
from linrax_ros.recordings.calibration.windows import FACES, Predictor, Windows
from linrax_ros.recordings.drive import Event
from linrax_ros.recordings.twists import LEAST_SPEED, LEAST_TURN_RATE

_SPAN, _OVERLAP = 0.4, 8  # seconds of each window, and how many hold each moment
_LASTING = 0.8  # seconds for which the least miss of a twist must last to be one of a pose
# A miss is no ordinary one if it is this many times the worst of a typical second, which is taken
# at this percentile, and also this share of the top speed or turn rate.
_OUTLYING, _TYPICAL, _LEAST_SHARE = 4.0, 80, 0.15
_STALLED = 0.25  # of the predicted speed
_JOINED = 0.5  # seconds between misses of one event


def find_anomalies(predictor: Predictor) -> Iterator[Event]:
    evidence = predictor.evidence
    top = np.percentile(np.abs(evidence.steady[evidence.moving]), 95, axis=0)
    speed, turn_rate = _LEAST_SHARE * top + [LEAST_SPEED, LEAST_TURN_RATE]
    least = np.array(
        [*[_LASTING * speed] * 2, _LASTING * turn_rate, speed, turn_rate, *[np.inf] * 2]
    )
    for track in predictor.tracks:
        spans = predictor.spans_of(track, _SPAN, _OVERLAP)
        if not len(spans):
            continue
        windows = predictor.predict(track, spans, with_widths=False)
        moves = np.interp(windows.ends, evidence.odometry.times, evidence.moving) > 0
        typical = _typical(windows.chosen(moves) if moves.any() else windows)
        excess = np.abs(windows.miss) / np.maximum(_OUTLYING * typical, least)
        expected, lost = np.abs(windows.predicted[:, 3]), np.abs(windows.miss[:, 3])
        measured = np.abs(windows.predicted[:, 3] + windows.miss[:, 3])
        stalled = (measured < _STALLED * expected) & (lost > speed)
        odd = stalled | (excess > 1).any(axis=1)
        for first, last in stretches.where(windows.ends, odd, _JOINED):
            inside = (windows.ends >= first) & (windows.ends <= last)
            cause = _cause(predictor, windows.chosen(inside), stalled[inside], excess[inside])
            yield Event(windows.begins[inside][0], last, cause)


def _typical(windows: Windows) -> np.ndarray:
    seconds = np.unique(windows.ends // 1, return_index=True)[1]
    return np.percentile(np.maximum.reduceat(np.abs(windows.miss), seconds), _TYPICAL, axis=0)


def _cause(predictor: Predictor, windows: Windows, stalled: np.ndarray, excess: np.ndarray) -> str:
    if stalled.any():
        lost = np.abs(windows.miss[:, 3]).max()
        return f"bump or stall: it hardly moves, {lost:.2f} m/s short of the model"
    window, face = np.unravel_index(excess.argmax(), excess.shape)
    size = f"{FACES[face]} is {abs(windows.miss[window, face]):.2f} off the model"
    asked = np.abs(predictor.actuators.felt(windows.ends))[
        :, : 1 if predictor.evidence.commands.steers else 3
    ]
    if np.all(asked < LEAST_SPEED):
        return f"pushed, lifted or rolling: it moves with no command, and {size}"
    return f"bump, slip or lift: {size}"
