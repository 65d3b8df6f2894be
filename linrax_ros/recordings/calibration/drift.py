"""How far odometry drifts from a better pose."""

from typing import NamedTuple

import numpy as np

from linrax_ros.errors import InputError
from linrax_ros.recordings.calibration.covering import Covering
from linrax_ros.recordings.calibration.windows import Predictor
from linrax_ros.recordings.drive import Track

_SPANS = (0.2, 0.5, 1.0, 2.0, 4.0)  # seconds


class Drift(NamedTuple):
    per_metre: float
    heading_per_radian: float
    heading_per_metre: float
    # What it comes to over one horizon at most, in metres and radians.
    position: float
    heading: float


def find_drift(predictor: Predictor, reference: Track, horizon: float, margin: float) -> Drift:
    """Return the least drift that, beside a constant for the noise, holds every window."""
    odometry = predictor.evidence.odometry
    spans = np.concatenate([predictor.spans_of(reference, each) for each in (*_SPANS, horizon)])
    if not len(spans):
        raise InputError("--reference: has no usable stretch beside the odometry")
    rates = np.abs(odometry.states[:-1, 3:]) * np.diff(odometry.times)[:, None]
    metres, radians = (
        np.diff(np.interp(spans, odometry.times, np.r_[0, np.cumsum(each)]))[:, 0]
        for each in rates.T
    )
    apart = np.abs(_moves(odometry, spans) - _moves(reference, spans))
    found = []
    for needs, efforts in zip(apart, ([metres], [radians, metres]), strict=True):
        rows = np.column_stack([np.ones(len(spans)), *efforts])
        covering = Covering(rows.mean(axis=0))
        covering.add(rows, needs)
        noise, *shares = covering.solve()
        beyond_noise = (needs - noise)[np.diff(spans)[:, 0] <= 1.1 * horizon].max(initial=0)
        found.append(margin * np.array([*shares, beyond_noise]))
    (per_metre, position), (*turning, heading) = found
    return Drift(per_metre, turning[0], turning[1], position, heading)


def _moves(track: Track, spans: np.ndarray) -> np.ndarray:
    """Return each span's displacement in the frame of its start, and its turn."""
    first, last = track.at(spans[:, 0]), track.at(spans[:, 1])
    moved = (last - first)[:, :2] @ [1, 1j] * np.exp(-1j * first[:, 2])
    return np.stack([moved, last[:, 2] - first[:, 2]])
