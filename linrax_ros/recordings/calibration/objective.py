"""What makes one set of bounds smaller than another, and how wide a delay suits them best."""

import numpy as np

from linrax_ros.recordings import stretches
from linrax_ros.recordings.calibration import windows as terms
from linrax_ros.recordings.calibration.covering import Covering
from linrax_ros.recordings.calibration.windows import (
    BOUND_COUNT,
    FACES,
    SPANS,
    TERMS,
    Predictor,
    Windows,
    place_of,
)

_SAMPLED = 256  # windows of each length
# Obstacles meet the tube's position, and mostly late in a plan.
_COST_PER_SECOND, _OF_POSITION = 4.0, ("x", "y", "ahead", "left")
# The windows see neither that a constant error of the twist must fit under `rest_speed`, nor that
# in a plan the tube's own width counts as acceleration.
_COST_AT_REST, _COST_OF_RATES = 3.0, 20.0
_AT_REST = [place_of(terms.CONSTANT, 3), place_of(terms.CONSTANT, 4)]
_OF_TWIST = [terms.MEASUREMENTS.index(name) for name in ("speed", "turn_rate")]
_BY_RATES = [place_of(terms.ACCELERATION, 3), place_of(terms.TURN_ACCELERATION, 4)]
# A log with hardly any bends would make an error for cornering seem free. This share of the top
# speed times the top turn rate is counted at least.
_LEAST_CORNERING = 0.2
# An error that grows with the motion may undo this share of the model's own damping. With more,
# the tube would feed on its own width, and never come to rest.
_MOST_FEEDBACK = 0.25
_SPREAD_STEP, _WORTH_WIDENING = 1.6, 0.97


class Objective:
    """The tube's mean width, with every face in units of its own misses. Nothing is held out."""

    def __init__(self, predictor: Predictor, like: "Objective | None" = None) -> None:
        """With `like`, that one's units are taken, so that the two can be compared."""
        self._samples = []
        for track, spans in predictor.every_span():
            spans = spans[~stretches.touches(predictor.evidence.held_out, *spans.T)]
            if len(spans):
                self._samples.append(predictor.predict(track, spans[:: len(spans) // _SAMPLED + 1]))
        self._weights: list[np.ndarray] = like._weights if like else [*map(_weights, self._samples)]
        parts = list(zip(self._weights, self._samples, strict=True))
        self._of_delay = sum(weights @ each.slack.mean(axis=0) for weights, each in parts)
        self.cost = np.sum([weights @ each.widths.mean(axis=0) for weights, each in parts], axis=0)
        cornering = _LEAST_CORNERING * np.abs(predictor.evidence.steady).max(axis=0).prod()
        for state in (state for effort, state in TERMS if effort == terms.CORNERING):
            place, least = (
                place_of(terms.CORNERING, state),
                self.cost[place_of(terms.CONSTANT, state)],
            )
            self.cost[place] = max(self.cost[place], cornering * least)
        self.cost[_AT_REST] *= _COST_AT_REST
        self.cost[_BY_RATES] *= _COST_OF_RATES
        self.cost += self.cost @ hidden_by_noise()
        # An error of the measured twist also widens each scan as it is placed.
        self.cost[_OF_TWIST] += self.cost[_AT_REST] / SPANS[-1]
        self._highest = highest(predictor)

    def least(self) -> float:
        """Return its value at the smallest bounds that hold the windows sampled."""
        covering = Covering(self.cost, self._highest)
        for windows in self._samples:
            covering.add(*windows.rows())
        return float(self.cost @ covering.solve() + self._of_delay)


def highest(predictor: Predictor) -> np.ndarray:
    """Return the most that each bound may be."""
    lags, most = predictor.plant.time_constants(predictor.numbers), np.full(BOUND_COUNT, np.inf)
    most[[place_of(terms.SPEED, 3), place_of(terms.TURN_RATE, 4)]] = _MOST_FEEDBACK / lags
    # A car's tyres and brakes answer so fast that any width of the tube counts as a large effort.
    most[_BY_RATES] = 0 if predictor.evidence.commands.steers else _MOST_FEEDBACK
    return most


def hidden_by_noise() -> np.ndarray:
    """Return the map from bounds to the drift of the pose that noise could hide in any window."""
    hidden = np.zeros((BOUND_COUNT, BOUND_COUNT))
    hidden[[place_of(terms.CONSTANT, state) for state in range(3)], [0, 0, 1]] = 1 / SPANS[-1]
    return hidden


def with_best_spreads(predictor: Predictor, widest: float) -> Predictor:
    """Widen the delays for as long as that saves more of the other bounds than it costs."""
    first = Objective(predictor)
    best, least = predictor, first.least()
    for index in range(len(predictor.spreads)):
        spreads = best.spreads
        while spreads[index] < widest:
            spreads = spreads.copy()
            spreads[index] = min(_SPREAD_STEP * spreads[index], widest)
            trial = Predictor(predictor.plant, predictor.numbers, spreads, predictor.evidence)
            width = Objective(trial, like=first).least()
            if width < _WORTH_WIDENING * least:
                best, least = trial, width
            elif width > least:
                break
    return best


def _weights(windows: Windows) -> np.ndarray:
    misses, span = np.sqrt(np.mean(windows.miss**2, axis=0)), np.mean(windows.ends - windows.begins)
    lateness = 1 + _COST_PER_SECOND * span * np.isin(FACES, _OF_POSITION)
    return lateness * (misses > 0) / np.maximum(misses, 1e-4)
