"""The smallest bounds whose tubes hold every window of the log: reachset conformance."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from linrax_ros.recordings import stretches
from linrax_ros.recordings.calibration import windows as terms
from linrax_ros.recordings.calibration.covering import Covering
from linrax_ros.recordings.calibration.windows import (
    BOUND_COUNT,
    FACES,
    MEASUREMENTS,
    SPANS,
    TERMS,
    Predictor,
    Windows,
)
from linrax_ros.recordings.logs.log import Progress

_WINDOWS_AT_ONCE = 4096  # of one length
# An error that grows with the motion may undo this share of the model's own damping. With more,
# the tube would feed on its own width, and never come to rest.
_MOST_FEEDBACK = 0.25
# A constant error of the twist must fit under `rest_speed`, which the windows do not see.
_COST_AT_REST = 3.0
# Obstacles meet the tube's position, and mostly late in a plan.
_COST_PER_SECOND, _OF_POSITION = 4.0, ("x", "y", "ahead", "left")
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
    covering = Covering(_cost(predictor), _highest(predictor) / margin)
    for windows in _batches(predictor, progress, held_out=False):
        _require(covering, windows)
    trial = _with_margin(covering.solve(), margin)
    verdict = HeldOut(0, 0, 0.0, "", 0.0)
    for windows in _batches(predictor, progress, held_out=True):
        ratios = windows.ratios(trial)
        window, face = np.unravel_index(ratios.argmax(), ratios.shape)
        worst = max(verdict[2:], (float(ratios.max()), FACES[face], float(windows.ends[window])))
        escapes = int(np.sum(ratios.max(axis=1) > 1))
        verdict = HeldOut(verdict.windows + len(ratios), verdict.escapes + escapes, *worst)
        _require(covering, windows)
    return Bounds(_with_margin(covering.solve(), margin), verdict)


def _require(covering: Covering, windows: Windows) -> None:
    covering.add(
        windows.widths.reshape(-1, BOUND_COUNT), (np.abs(windows.miss) - windows.slack).ravel()
    )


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


def _cost(predictor: Predictor) -> np.ndarray:
    """Return the mean width that each bound adds, with every face in units of its own misses."""
    cost = np.zeros(BOUND_COUNT)
    for track, spans in predictor.every_span():
        spans = spans[~stretches.touches(predictor.evidence.held_out, *spans.T)]
        if len(spans):
            windows = predictor.predict(track, spans[:: len(spans) // 256 + 1])
            misses = np.sqrt(np.mean(windows.miss**2, axis=0))
            weights = 1 + _COST_PER_SECOND * np.diff(spans).mean() * np.isin(FACES, _OF_POSITION)
            cost += weights * (misses > 0) / np.maximum(misses, 1e-4) @ windows.widths.mean(axis=0)
    for state in (3, 4):
        cost[_place(terms.CONSTANT, state)] *= _COST_AT_REST
    return cost


def _highest(predictor: Predictor) -> np.ndarray:
    lags = predictor.plant.time_constants(predictor.numbers)
    highest = np.full(BOUND_COUNT, np.inf)
    highest[_place(terms.SPEED, 3)] = _MOST_FEEDBACK / lags[0]
    highest[_place(terms.TURN_RATE, 4)] = _MOST_FEEDBACK / lags[1]
    # A car's tyres and brakes answer so fast that any width of the tube counts as a large effort.
    by_rates = [_place(terms.ACCELERATION, 3), _place(terms.TURN_ACCELERATION, 4)]
    highest[by_rates] = 0 if predictor.evidence.commands.steers else _MOST_FEEDBACK
    return highest


def _with_margin(smallest: np.ndarray, margin: float) -> np.ndarray:
    """Also add the constant error that the noise could hide all through the longest window."""
    bounds, count = margin * smallest, len(MEASUREMENTS)
    bounds[:count] = np.maximum(bounds[:count], _LEAST_MEASUREMENT_ERRORS)
    hidden = bounds[[0, 0, 1, 2, 3]] / SPANS[-1]
    bounds[[_place(terms.CONSTANT, state) for state in range(5)]] += hidden
    return bounds


def _place(effort: int, state: int) -> int:
    return len(MEASUREMENTS) + TERMS.index((effort, state))
