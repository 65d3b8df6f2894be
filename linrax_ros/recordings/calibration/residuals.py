"""How far a trial model's simulation is from the log, for least squares."""

import numpy as np

from linrax_ros.errors import InputError
from linrax_ros.recordings import stretches
from linrax_ros.recordings.calibration.actuators import Actuators, Numbers
from linrax_ros.recordings.calibration.evidence import Evidence
from linrax_ros.recordings.calibration.plant import BATCH, Plant, step_times
from linrax_ros.recordings.drive import Commands, Track

_SPAN = 1.6  # seconds of each stretch
_STRIDE = 0.2  # seconds between the poses that are compared
_MOST_SAMPLES = 80  # of a stretch
_RAMPING = 5.0  # seconds before a stretch whose commands may still act in it
_FEWEST_STRETCHES = 3


class Residuals:
    """Each stretch starts from a measurement. The liveliest ones are chosen, none held out.

    The channels are the speed and the turn rate, then the rates ahead, to the left and of the
    heading that the best poses imply.
    """

    def __init__(self, plant: Plant, evidence: Evidence) -> None:
        self._plant, self._odometry = plant, evidence.odometry
        self.begins = _liveliest(evidence)
        self._commands = _near(evidence.commands, self.begins)
        self._middles, self._steps = step_times(self.begins, self.begins + _SPAN)
        poses = evidence.reference or evidence.odometry
        self._twist_times = _samples_within(self._odometry, self.begins, _SPAN / _MOST_SAMPLES)
        self._pose_times = _samples_within(poses, self.begins, _STRIDE)
        self.measured = self._channels(
            self._odometry.at(self._twist_times), poses.at(self._pose_times)
        )
        # A sample that only fills its stretch's row repeats the one before.
        self._real = [
            *[np.diff(self._twist_times, axis=0, prepend=-np.inf) > 0] * 2,
            *[np.diff(self._pose_times, axis=0) > 0] * 3,
        ]

    def __call__(self, numbers: Numbers) -> list[np.ndarray]:
        """Return each channel's errors (samples, stretches)."""
        actuators = Actuators(self._commands, numbers)
        starts = self._plant.starts(numbers, actuators, self._odometry, self.begins)
        starts[:, :3] = 0
        states = self._plant.simulate(numbers, starts, actuators.felt(self._middles), self._steps)
        simulated = self._channels(
            *(self._at(states, t) for t in (self._twist_times, self._pose_times))
        )
        parts = zip(simulated, self.measured, self._real, strict=True)
        return [(ours - theirs) * real for ours, theirs, real in parts]

    def _at(self, states: np.ndarray, times: np.ndarray) -> np.ndarray:
        place = np.clip((times - self.begins) / self._steps, 0, len(states) - 1 - 1e-9)
        before, stretch = place.astype(int), np.arange(states.shape[1])
        share = (place - before)[..., None]
        return (1 - share) * states[before, stretch] + share * states[before + 1, stretch]

    def _channels(self, twists: np.ndarray, poses: np.ndarray) -> list[np.ndarray]:
        spans = np.maximum(np.diff(self._pose_times, axis=0), _STRIDE / 2)
        moves, headings = np.diff(poses, axis=0), (poses[1:, :, 2] + poses[:-1, :, 2]) / 2
        velocity = (moves[..., 0] + 1j * moves[..., 1]) * np.exp(-1j * headings) / spans
        return [twists[..., 3], twists[..., 4], velocity.real, velocity.imag, moves[..., 2] / spans]


def _liveliest(evidence: Evidence) -> np.ndarray:
    times, commands = evidence.odometry.times, evidence.commands
    ends = times + _SPAN
    free = evidence.usable(times, ends) & ~stretches.touches(evidence.held_out, times, ends)
    moved = np.r_[0, np.cumsum(evidence.moving)]
    free &= moved[np.searchsorted(times, ends)] > moved[:-1]
    # A short log has room for stretches that overlap.
    spacing = np.clip(free.sum() * evidence.odometry.period / BATCH, _SPAN / 4, _SPAN)
    begins = times[free][np.unique(times[free] // spacing, return_index=True)[1]]
    if len(begins) < _FEWEST_STRETCHES:
        raise InputError(f"too short: no {_SPAN} s of driving are free of dropouts and bumps")
    sizes = np.abs(commands.values).max(axis=0) + 1e-9
    changed = np.cumsum(np.abs(np.diff(commands.values / sizes, axis=0, prepend=0)).sum(axis=1))
    change = np.diff(np.interp([begins - 0.3, begins + _SPAN], commands.times, changed), axis=0)[0]
    return np.sort(begins[np.argsort(-change, kind="stable")[:BATCH]])


def _near(commands: Commands, begins: np.ndarray) -> Commands:
    """Ramping every command of a long log would take longer than the simulation."""
    spans = stretches.merged(zip(begins - _RAMPING, begins + _SPAN, strict=True))
    kept = stretches.touches(spans, commands.times, np.append(commands.times[1:], np.inf))
    kept[0] = True
    return Commands(commands.times[kept], commands.values[kept], commands.steers)


def _samples_within(track: Track, begins: np.ndarray, spacing: float) -> np.ndarray:
    """Return the track's own times (S, B) in each stretch, about `spacing` apart."""
    stride = max(round(spacing / track.period), 1)
    count = max(int(_SPAN / (stride * track.period)), 1) + 1
    first = np.minimum(np.searchsorted(track.times, begins), len(track.times) - 1)
    last = np.maximum(np.searchsorted(track.times, begins + _SPAN) - 1, first)
    return track.times[np.minimum(first + stride * np.arange(count)[:, None], last)]
