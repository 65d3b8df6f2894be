"""Predicts windows of the log, and says how wide the tube is at each one's end.

Along a window's prediction the tube's width is linear in the bounds. It is no wider than the
filter's own, which adds the curvature of the dynamics and a coarser account of the delay.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from linrax_ros.recordings.calibration.actuators import Actuators, Numbers
from linrax_ros.recordings.calibration.evidence import Evidence
from linrax_ros.recordings.calibration.plant import BATCH, Plant, Slopes, step_times
from linrax_ros.recordings.drive import Track

FACES = ("x", "y", "heading", "speed", "turn_rate", "ahead", "left")
# The first bounds: odometry's errors, and those of the reference's poses.
MEASUREMENTS = ("position", "heading", "speed", "turn_rate", "true position", "true heading")
# The others: each state's row of `model_error` and of its proportional terms.
CONSTANT, SPEED, TURN_RATE, ACCELERATION, TURN_ACCELERATION, CORNERING = range(6)
_EFFORTS_BY_STATE = (
    (CONSTANT, SPEED),
    (CONSTANT, SPEED, TURN_RATE, CORNERING),
    (CONSTANT, TURN_RATE, CORNERING),
    (CONSTANT, SPEED, ACCELERATION, CORNERING),
    (CONSTANT, SPEED, TURN_RATE, TURN_ACCELERATION, CORNERING),
)
TERMS = [(effort, state) for state, each in enumerate(_EFFORTS_BY_STATE) for effort in each]
BOUND_COUNT = len(MEASUREMENTS) + len(TERMS)
# Seconds. The shortest is from one sample to the next, and shows the noise; the longest, drift.
SPANS = (0.0, 0.07, 0.2, 0.6, 2.0)
_OVERLAP = 3


class Windows(NamedTuple):
    """The tube holds a face if `|miss| <= slack + widths @ bounds`."""

    begins: np.ndarray  # (W,)
    ends: np.ndarray  # (W,)
    predicted: np.ndarray  # (W, n)
    miss: np.ndarray  # (W, faces) measured minus predicted
    slack: np.ndarray  # (W, faces) what the delay's spread allows
    widths: np.ndarray  # (W, faces, bounds)

    def allowed(self, bounds: np.ndarray) -> np.ndarray:
        return self.slack + self.widths @ bounds

    def ratios(self, bounds: np.ndarray) -> np.ndarray:
        return np.abs(self.miss) / np.maximum(self.allowed(bounds), 1e-9)

    def rows(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the constraints `rows @ bounds >= needs`."""
        return self.widths.reshape(-1, BOUND_COUNT), (np.abs(self.miss) - self.slack).ravel()

    def chosen(self, which: np.ndarray) -> "Windows":
        return Windows(*(each[which] for each in self))


class Predictor:
    """`spreads` are the seconds by which each input's delay may differ from the fitted one."""

    def __init__(
        self, plant: Plant, numbers: Numbers, spreads: np.ndarray, evidence: Evidence
    ) -> None:
        self.plant, self.numbers, self.spreads, self.evidence = plant, numbers, spreads, evidence
        self.actuators = Actuators(evidence.commands, numbers)

    @property
    def tracks(self) -> list[Track]:
        return [each for each in (self.evidence.odometry, self.evidence.reference) if each]

    def spans_of(self, track: Track, seconds: float, overlap: float = _OVERLAP) -> np.ndarray:
        """Return the usable windows (W, 2) of about this length, from sample to sample."""
        samples = max(round(seconds / track.period), 1)
        first = np.arange(0, max(len(track.times) - samples, 0), max(int(samples / overlap), 1))
        spans = np.column_stack([track.times[first], track.times[first + samples]])
        return spans[self.evidence.usable(*spans.T)]

    def every_span(self) -> Iterator[tuple[Track, np.ndarray]]:
        for track in self.tracks:
            counts = {max(round(seconds / track.period), 1) for seconds in SPANS}
            yield from ((track, self.spans_of(track, n * track.period)) for n in sorted(counts))

    def predict(self, track: Track, spans: np.ndarray, with_widths: bool = True) -> Windows:
        batches = [spans[first : first + BATCH] for first in range(0, len(spans), BATCH)]
        parts = [self._predict(track, batch[:, 0], batch[:, 1], with_widths) for batch in batches]
        return Windows(*map(np.concatenate, zip(*parts, strict=True)))

    def _predict(
        self, track: Track, begins: np.ndarray, ends: np.ndarray, with_widths: bool
    ) -> Windows:
        odometry, numbers = self.evidence.odometry, self.numbers
        starts, measured = (
            self.plant.starts(numbers, self.actuators, odometry, begins),
            odometry.at(ends),
        )
        origin, measured[:, :3] = track.at(begins)[:, :3], track.at(ends)[:, :3]
        starts[:, :2], starts[:, 2] = 0, origin[:, 2]
        middles, steps = step_times(begins, ends)
        felt, doubt = self.actuators.felt_range(middles, self.spreads)
        states = self.plant.simulate(numbers, starts, felt, steps)
        predicted = states[-1].copy()
        predicted[:, :2] += origin[:, :2]
        faces = _faces(predicted)
        miss = np.einsum("wfs,ws->wf", faces[:, :, :5], measured - predicted[:, :5])
        if track is not odometry:  # A reference has no twist of its own.
            miss[:, 3:5] = 0
        if not with_widths:
            return Windows(begins, ends, predicted, miss, 0 * miss, miss[:, :, None][:, :, :0])
        halfway = (states[1:] + states[:-1]) / 2
        slopes = self.plant.slopes(numbers, halfway, felt)
        slack, at_start, terms = self._carried_back(faces, halfway, slopes, doubt, steps)
        x, y, heading, *twist = np.moveaxis(np.abs(faces) + at_start, 2, 0)[:5]
        poses = [[x + y, heading], [0 * x] * 2][:: 1 if track is odometry else -1]
        widths = np.concatenate([np.stack([*poses[0], *twist, *poses[1]], axis=2), terms], axis=2)
        return Windows(begins, ends, predicted, miss, slack, widths)

    def _carried_back(
        self,
        faces: np.ndarray,
        states: np.ndarray,
        slopes: Slopes,
        doubt: np.ndarray,
        h: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return what the inputs, the start and each term add to the faces, by the adjoint."""
        change = h[:, None, None] * slopes.by_state
        transitions = np.eye(states.shape[2]) + change + change @ change / 2
        normals = np.empty((len(states) + 1, *faces.shape))
        normals[-1] = faces
        for step in reversed(range(len(states))):
            np.matmul(normals[step + 1], transitions[step], out=normals[step])
        during = (normals[1:] + normals[:-1]) * (h[:, None, None] / 2)
        slack = np.einsum("kwfi,kwi->wf", np.abs(during @ slopes.by_input), doubt)
        # The errors of position are ahead and to the left.
        planar = (during[..., 0] + 1j * during[..., 1]) * np.exp(-1j * states[..., 2:3])
        during[..., 0], during[..., 1] = planar.real, planar.imag
        sizes = np.abs(during[..., :5]).reshape(*states.shape[:2], -1).transpose(1, 2, 0)
        summed = sizes @ self._efforts(states, slopes.rates).transpose(1, 0, 2)
        efforts, rows = zip(*TERMS, strict=True)
        terms = summed.reshape(len(h), len(FACES), 5, -1)[:, :, rows, efforts]
        return slack, np.abs(normals[0]), terms

    def _efforts(self, states: np.ndarray, rates: np.ndarray) -> np.ndarray:
        along = [3, 5] if self.plant.model.holonomic else [3]
        speed, acceleration = (np.linalg.norm(each[..., along], axis=2) for each in (states, rates))
        turn_rate, turn_acceleration = np.abs(states[..., 4]), np.abs(rates[..., 4])
        efforts = [1 + 0 * speed, speed, turn_rate, acceleration, turn_acceleration]
        return np.stack([*efforts, speed * turn_rate], axis=2)


def place_of(effort: int, state: int) -> int:
    """Return where among the bounds a term of the model's error is."""
    return len(MEASUREMENTS) + TERMS.index((effort, state))


def _faces(predicted: np.ndarray) -> np.ndarray:
    faces = np.tile(np.eye(len(FACES), predicted.shape[1]), (len(predicted), 1, 1))
    cos, sin = np.cos(predicted[:, 2]), np.sin(predicted[:, 2])
    faces[:, 5:] = 0
    faces[:, 5:, :2] = np.moveaxis(np.array([[cos, sin], [-sin, cos]]), 2, 0)
    return faces
