"""Where the fit starts, and how far each number may go."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.signal import correlate, correlation_lags

from linrax_ros.errors import InputError
from linrax_ros.models import SetpointModel, SingleTrack
from linrax_ros.recordings.calibration import actuators
from linrax_ros.recordings.calibration.actuators import Numbers
from linrax_ros.recordings.calibration.evidence import Evidence
from linrax_ros.recordings.calibration.plant import LONGEST_STEP

_LONGEST_DELAY, _LONGEST_LAG = 1.8, 5.0  # seconds
_RESOLVED_SHARE = 0.25  # of odometry's period; a shorter lag cannot be told from a delay
_GRID, _SEARCHED = 0.02, 10.0  # seconds: the step and the reach of the search for a time shift
_EARLIEST = -0.15  # seconds; a response that leads its command by more is on another clock
_LEAST_CORRELATION = 0.5
_QUICKEST_RAMP = 0.01  # seconds over an input's whole range
_UNREACHED = 1.15  # Commands that pass the motion by this factor may have saturated.
_HALF_TRACKS = (0.08, 0.12, 0.18, 0.27, 0.4)  # metres
# What a car can have, in wheelbases and per radian. Wheel odometry shows no slip, and would
# otherwise ask for tyres too stiff to bound.
_CAR_RANGES = {
    **dict.fromkeys(("lf", "lr"), (0.15, 3.0)),
    **dict.fromkeys(("front_stiffness", "rear_stiffness"), (1.0, 15.0)),
    "gyration_radius": (0.2, 2.0),
    "height": (0.02, 1.5),
}
# It only keeps the model finite at rest. Nor is a zero fitted, which switches a part off.
_NOT_FITTED = ("rolling_speed",)


class Unknown(NamedTuple):
    """A number to fit. One with no `unit` stays positive, and moves by factors."""

    guess: float
    low: float
    high: float
    unit: float = 0.0


_REVERSAL = Unknown(20.0, 0.01, 200.0)


def model_unknowns(
    model: SetpointModel, values: Numbers, by_twists: bool, odometry_period: float
) -> dict[str, Unknown]:
    """`by_twists` says that a car is steered through a bridge, which rests on its wheelbase."""
    unknowns, shortest_lag = {}, max(2 * LONGEST_STEP, _RESOLVED_SHARE * odometry_period)
    for name, value in values.items():
        if name in _NOT_FITTED or (by_twists and name in ("lf", "lr")):
            continue
        if name == "tracked_point" and isinstance(model, SingleTrack):
            reach = abs(value) + model.lf + model.lr
            unknowns[name] = Unknown(value, -reach, reach, unit=reach / 4)
        elif name == "reversal" and isinstance(model, SingleTrack):
            unknowns[name] = _REVERSAL
        elif name in _CAR_RANGES and isinstance(model, SingleTrack) and value:
            scale = 1.0 if name.endswith("stiffness") else model.lf + model.lr
            low, high = _CAR_RANGES[name]
            unknowns[name] = Unknown(value, scale * low, scale * high)
        elif name.endswith("_lag") and value > 0:
            unknowns[name] = Unknown(value, shortest_lag, _LONGEST_LAG + shortest_lag)
        elif value > 0:
            unknowns[name] = Unknown(value, value / 10, value * 10)
        elif value < 0:
            unknowns[name] = Unknown(value, 10 * value, -10 * value, unit=-value)
    return unknowns


def actuator_unknowns(evidence: Evidence, steers: bool) -> dict[str, Unknown]:
    shift, sizes = _time_shift(evidence, steers), np.abs(evidence.commands.values).max(axis=0)
    times, twists = evidence.odometry.times, evidence.odometry.states[:, 3:]
    changes = np.abs(evidence.odometry.at(times + 0.1)[:, 3:] - twists) / 0.1
    fastest = np.maximum(np.percentile(changes[evidence.moving], 99, axis=0), 0.05)
    unknowns = {}
    for index, size in enumerate(np.maximum(sizes, 0.01)):
        unknowns[actuators.delay(index)] = Unknown(max(shift / 2, 0.01), 0, _LONGEST_DELAY, 0.05)
        rate = 8 * size if steers and index == 1 else (1.2 + steers) * fastest[index % 2]
        unknowns[actuators.ramp(index)] = Unknown(rate, size / 30, size / _QUICKEST_RAMP)
    unknowns[actuators.BRAKING_RAMP] = unknowns[actuators.ramp(0)]
    if steers:
        unknowns[actuators.TURN_OFFSET] = Unknown(0.0, -0.1, 0.1, unit=0.01)
        cap = Unknown(fastest[0], fastest[0] / 10, 10 * fastest[0])
        unknowns |= {actuators.ACCELERATION_CAP: cap, actuators.BRAKING_CAP: cap}
    return unknowns


def saturations(evidence: Evidence, steers: bool) -> Iterator[dict[str, Unknown]]:
    """Yield each way in which the vehicle might limit the commands that it did not reach."""

    def about(value: float) -> Unknown:
        return Unknown(value, value / 2, value * 2)

    asked = np.abs(evidence.commands.values).max(axis=0)
    steady = np.abs(evidence.steady[evidence.moving])
    reached = np.maximum(np.percentile(steady, 99, axis=0), 0.01)
    short = [index for index in range(2 - steers) if asked[index] > _UNREACHED * reached[index]]
    if short:
        yield {actuators.saturation(index): about(reached[index]) for index in short}
    if short and not steers:
        for half_track in _HALF_TRACKS:
            top = about(max(float(np.percentile(steady @ [1, half_track], 80)), 0.01))
            yield {actuators.TOP_WHEEL_SPEED: top, actuators.HALF_TRACK: about(half_track)}
    if steers and asked[1]:
        yield from ({actuators.saturation(1): about(share * asked[1])} for share in (0.6, 0.8))


def _time_shift(evidence: Evidence, steers: bool) -> float:
    """Return by how long the motion trails the commands, or raise if no delay explains that."""
    commands, times = evidence.commands, evidence.odometry.times
    grid = np.arange(times[0], times[-1], _GRID)
    sent = commands.values[np.maximum(np.searchsorted(commands.times, grid) - 1, 0), :2]
    if steers:
        sent[:, 1] *= sent[:, 0]
    usable = evidence.usable(grid, grid)
    lags, total = _GRID * correlation_lags(len(grid), len(grid)), []
    for asked, done in zip(sent.T, evidence.odometry.at(grid)[:, 3:].T, strict=True):
        asked, done = ((each - each[usable].mean()) * usable for each in (asked, done))
        size = math.sqrt((asked @ asked) * (done @ done))
        total.append(correlate(done, asked, method="fft") / (size or math.inf))
    near = np.abs(lags) <= _SEARCHED
    lags, each = lags[near], np.array(total)[:, near]
    fits, plausible = each.sum(axis=0), (lags >= _EARLIEST) & (lags <= _LONGEST_DELAY)
    best = int(fits.argmax())
    if each[:, best].max() > _LEAST_CORRELATION and fits[best] > 1.1 * fits[plausible].max():
        way = "trails" if lags[best] > 0 else "comes before"
        raise InputError(
            f"clock offset: all through the log, the motion {way} its commands by "
            f"{abs(lags[best]):.1f} s, so the delay cannot be told; record both on one clock"
        )
    for name, series in zip(("speed", "turning"), each[:, plausible], strict=True):
        if series.min() < -_LEAST_CORRELATION and series.max() < 0:
            raise InputError(f"the measured {name} has the opposite sign to the commanded one")
    if each[:, plausible].max() < _LEAST_CORRELATION / 2:
        raise InputError(
            "the motion does not follow the commands, or they never change; "
            "name the topic that the base obeys with --commands, and drive with stops and bends"
        )
    return float(lags[plausible][fits[plausible].argmax()])
