"""Fits the model's numbers, the delays and the ramps by robust least squares."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from linrax_ros.recordings.calibration import actuators
from linrax_ros.recordings.calibration.actuators import Numbers
from linrax_ros.recordings.calibration.first_guess import Unknown
from linrax_ros.recordings.calibration.residuals import Residuals

_EVALUATIONS = 20  # of one round
_ROUGH, _FINE = 2e-2, 2e-3  # A round ends once a step saves less than this share of the cost.
_STEP = 1e-3  # for derivatives, in each unknown's own unit
# A number that the log says nothing about stays at its guess.
_PULL_TO_GUESS = 0.3
_OUTLYING = 2.0  # times a channel's RMS error; beyond it, errors count linearly, or to the fourth
_BETTER = 0.9  # A saturation is kept if it leaves this share of the cost.
_LEAST_ERROR = 1e-3  # m/s or rad/s


class Fit(NamedTuple):
    unknowns: dict[str, Unknown]
    numbers: dict[str, float]


def first_fit(
    residuals: Residuals,
    unknowns: dict[str, Unknown],
    fixed: Numbers,
    saturations: Iterable[dict[str, Unknown]],
) -> Fit:
    """Fit from the guesses, with whichever saturation explains the log far better."""
    guesses = {name: float(np.clip(*each[:3])) for name, each in unknowns.items()}
    fit, saturations = Fit(unknowns, {**fixed, **guesses}), list(saturations)
    sizes = [np.sqrt(np.mean(each**2)) for each in residuals.measured]
    weights = 10 / np.maximum([sizes[0], sizes[1], sizes[0], sizes[0], sizes[1]], _LEAST_ERROR)
    fit = _refined(residuals, _saturated(residuals, fit, saturations, weights), weights, _ROUGH)
    if len(fit.unknowns) == len(unknowns):
        fit = _saturated(residuals, fit, saturations, _weights(residuals, fit.numbers))
    return refit(residuals, fit, tolerance=_ROUGH)


def refit(
    residuals: Residuals, fit: Fit, tolerance: float = _FINE, minds_worst: bool = False
) -> Fit:
    """Go on from a fit, with each channel weighed by its own errors.

    If it `minds_worst`, large errors count more, and not less, as they set the bounds. That suits
    a log without events whose errors are the model's, and not those of a varying delay.
    """
    return _refined(residuals, fit, _weights(residuals, fit.numbers), tolerance, minds_worst)


def delay_spreads(residuals: Residuals, numbers: Numbers, inputs: int) -> np.ndarray:
    """Return by how many seconds each input's delay differs from one stretch to another."""
    errors, spreads = residuals(numbers), []
    for index, channel in enumerate((0, 1, 3)[:inputs]):
        name = actuators.delay(index)
        slopes = (
            residuals({**numbers, name: numbers[name] + _STEP})[channel] - errors[channel]
        ) / _STEP
        evidence = np.sum(slopes**2, axis=0)
        telling = evidence > max(np.median(evidence), 1e-9)
        shifts = np.sum(slopes * errors[channel], axis=0)[telling] / evidence[telling]
        spreads.append(np.percentile(np.abs(shifts), 90) if telling.any() else 0.0)
    return np.array(spreads)


def _weights(residuals: Residuals, numbers: Numbers) -> np.ndarray:
    return 1 / np.maximum([np.sqrt(np.mean(each**2)) for each in residuals(numbers)], _LEAST_ERROR)


def _weighted(residuals: Residuals, numbers: Numbers, weights: np.ndarray) -> np.ndarray:
    parts = zip(residuals(numbers), weights, strict=True)
    return np.concatenate([weight * errors.ravel() for errors, weight in parts])


def _saturated(
    residuals: Residuals, fit: Fit, saturations: list[dict[str, Unknown]], weights: np.ndarray
) -> Fit:
    def cost(trial: Fit) -> float:
        return float(np.abs(_weighted(residuals, trial.numbers, weights)).sum())

    trials = [
        Fit(fit.unknowns | more, fit.numbers | {name: each.guess for name, each in more.items()})
        for more in saturations
    ]
    best = min(trials, key=cost, default=fit)
    return best if best is fit or cost(best) < _BETTER * cost(fit) else fit


def _refined(
    residuals: Residuals, fit: Fit, weights: np.ndarray, tolerance: float, minds_worst: bool = False
) -> Fit:
    names = list(fit.unknowns)
    guess, low, high, unit = np.array(list(fit.unknowns.values())).T
    by_factors = unit == 0

    def scaled(values: np.ndarray) -> np.ndarray:
        logarithm = np.log(np.where(by_factors, values, 1))
        return np.where(by_factors, logarithm, values / np.where(by_factors, 1, unit))

    def numbers_at(point: np.ndarray) -> dict[str, float]:
        values = np.where(by_factors, np.exp(point * by_factors), point * unit)
        return fit.numbers | dict(zip(names, values.tolist(), strict=True))

    # The solver's steps are relative to the point, so the start is put at one.
    start = scaled(np.clip([fit.numbers[name] for name in names], low, high))

    def errors(offset: np.ndarray) -> np.ndarray:
        point = start + offset - 1
        pull = _PULL_TO_GUESS * (point - scaled(guess))
        misses = _weighted(residuals, numbers_at(point), weights)
        return np.concatenate([misses * np.hypot(1, minds_worst * misses / _OUTLYING), pull])

    found = least_squares(
        errors,
        np.ones(len(names)),
        bounds=(scaled(low) - start + 1, scaled(high) - start + 1),
        loss="linear" if minds_worst else "soft_l1",
        f_scale=_OUTLYING,
        diff_step=_STEP,
        max_nfev=_EVALUATIONS,
        ftol=tolerance,
    )
    return Fit(fit.unknowns, numbers_at(start + found.x - 1))
