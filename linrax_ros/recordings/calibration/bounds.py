"""The smallest bounds whose tubes hold every window of the log: reachset conformance."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from linrax_ros.recordings import stretches
from linrax_ros.recordings.calibration.covering import Covering
from linrax_ros.recordings.calibration.objective import Objective, hidden_by_noise, highest
from linrax_ros.recordings.calibration.windows import (
    BOUND_COUNT,
    CONSTANT,
    FACES,
    MEASUREMENTS,
    SPEED,
    TERMS,
    TURN_RATE,
    Predictor,
    Windows,
    place_of,
)
from linrax_ros.recordings.logs.log import Progress
from linrax_ros.recordings.twists import LEAST_SPEED, LEAST_TURN_RATE

_WINDOWS_AT_ONCE = 4096  # of one length
_WANDERING = 0.4  # of the noise
_LEAST_TWIST_ERRORS = (0.005, 0.02)  # m/s^2 and rad/s^2, where odometry shows no noise at all
# No odometry is taken to be better than this, in metres, radians, m/s and rad/s.
_LEAST_MEASUREMENT_ERRORS = (0.002, 0.002, 0.004, 0.01, 0.0, 0.0)


class HeldOut(NamedTuple):
    """How the bounds from the rest of the log did, margin included, on the part held out."""

    windows: int
    escapes: int
    worst: float  # the largest miss, as a share of what was allowed
    worst_face: str
    worst_time: float


class Bounds(NamedTuple):
    values: np.ndarray  # in the order of `Windows.widths`
    held_out: HeldOut

    @property
    def measurement_error(self) -> np.ndarray:
        return self.values[[0, 0, 1, 2, 3]]

    @property
    def model_error(self) -> np.ndarray:
        """A row (5,) for each effort."""
        table = np.zeros((6, 5))
        table[tuple(zip(*TERMS, strict=True))] = self.values[len(MEASUREMENTS) :]
        return table


def find_bounds(predictor: Predictor, margin: float, progress: Progress) -> Bounds:
    """Bound most of the log, judge that on the rest, and then widen it to hold the rest too."""
    least = _least(predictor)
    covering = Covering(Objective(predictor).cost, highest(predictor) / margin)
    for windows in _batches(predictor, progress, held_out=False):
        covering.add(*windows.rows())
    trial = _with_margin(covering.solve(), margin, least)
    verdict = HeldOut(0, 0, 0.0, "", 0.0)
    for windows in _batches(predictor, progress, held_out=True):
        ratios = windows.ratios(trial)
        window, face = np.unravel_index(ratios.argmax(), ratios.shape)
        worst = max(verdict[2:], (float(ratios.max()), FACES[face], float(windows.ends[window])))
        escapes = int(np.sum(ratios.max(axis=1) > 1))
        verdict = HeldOut(verdict.windows + len(ratios), verdict.escapes + escapes, *worst)
        covering.add(*windows.rows())
    return Bounds(_with_margin(covering.solve(), margin, least), verdict)


def _batches(predictor: Predictor, progress: Progress, held_out: bool) -> Iterator[Windows]:
    """Each round samples the whole log, so that no early part decides which rows are dropped."""
    stage = "Checking the part held out" if held_out else "Finding the bounds"
    groups = [
        (track, spans[stretches.touches(predictor.evidence.held_out, *spans.T) == held_out])
        for track, spans in predictor.every_span()
    ]
    rounds = max(len(spans) for _, spans in groups) // _WINDOWS_AT_ONCE + 1
    for index in range(rounds):
        for done, (track, spans) in enumerate(groups):
            progress(stage, (index + done / len(groups)) / rounds)
            if len(spans[index::rounds]):
                yield predictor.predict(track, spans[index::rounds])


def _with_margin(smallest: np.ndarray, margin: float, least: np.ndarray) -> np.ndarray:
    bounds = np.maximum(margin * smallest, least)
    return bounds + hidden_by_noise() @ bounds


def _least(predictor: Predictor) -> np.ndarray:
    """The true twist may wander within odometry's noise, and no window would show that."""
    evidence, least = predictor.evidence, np.zeros(BOUND_COUNT)
    # For noise that is spread evenly, the median of these is about its bound.
    kinks = np.abs(np.diff(evidence.odometry.states[:, 3:], 2, axis=0))
    lags, sizes = predictor.plant.time_constants(predictor.numbers), np.abs(evidence.steady[1:-1])
    for index, (effort, slow) in enumerate([(SPEED, LEAST_SPEED), (TURN_RATE, LEAST_TURN_RATE)]):
        moves, rates = sizes[:, index] > slow, _WANDERING * kinks[:, index] / lags[index]
        at_rest, in_motion = (
            np.median(rates[each]) if each.any() else 0 for each in (~moves, moves)
        )
        least[place_of(CONSTANT, 3 + index)] = max(at_rest, _LEAST_TWIST_ERRORS[index])
        if in_motion > at_rest:  # Encoders and jittering stamps are noisy only in motion.
            least[place_of(effort, 3 + index)] = (in_motion - at_rest) / sizes[moves, index].mean()
    least[: len(MEASUREMENTS)] = _LEAST_MEASUREMENT_ERRORS
    return least
