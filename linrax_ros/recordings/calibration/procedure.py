"""The steps of a calibration, in order."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from linrax_ros.errors import InputError
from linrax_ros.models import SetpointModel, SingleTrack, load_model
from linrax_ros.recordings.calibration import first_guess, settings
from linrax_ros.recordings.calibration.actuators import ACCELERATION_CAP
from linrax_ros.recordings.calibration.anomalies import find_anomalies
from linrax_ros.recordings.calibration.bounds import Bounds, find_bounds
from linrax_ros.recordings.calibration.drift import Drift, find_drift
from linrax_ros.recordings.calibration.evidence import Evidence, evidence_of
from linrax_ros.recordings.calibration.fit import Fit, delay_spreads, first_fit, refit
from linrax_ros.recordings.calibration.objective import with_best_spreads
from linrax_ros.recordings.calibration.plant import Plant, fittable
from linrax_ros.recordings.calibration.residuals import Residuals
from linrax_ros.recordings.calibration.settings import Changes
from linrax_ros.recordings.calibration.shown import Shown, find_shown
from linrax_ros.recordings.calibration.windows import Predictor
from linrax_ros.recordings.drive import Commands, Drive, Event
from linrax_ros.recordings.logs.log import Progress, silently
from linrax_ros.recordings.topics import list_topics
from linrax_ros.safety import Settings

MARGIN = 1.25
_LEAST_SPREAD = 0.004  # seconds to either side of a delay
# Periods to either side. A wider delay costs each cycle more, so the model's error takes the rest.
_MOST_SPREAD = 3
_REFITS = 3
_ROLLING_PER_MISS = 3.0


class Calibration(NamedTuple):
    changes: Changes  # to the base's settings
    settings: Settings
    predictor: Predictor
    bounds: Bounds
    shown: Shown
    drift: Drift | None
    events: list[Event]
    margin: float

    def with_changes(self, more: Changes) -> "Calibration":
        changed = dataclasses.replace(self.settings, **more)
        return self._replace(changes=self.changes | more, settings=changed)


def calibrate(
    drive: Drive, base: Settings, margin: float = MARGIN, progress: Progress = silently
) -> Calibration:
    """Fit the base's model, limits and bounds, or raise an `InputError` that says why not."""
    name, model = settings.starting_model(base)
    evidence = evidence_of(drive, _as_inputs(drive, model))
    evidence.require_enough()
    given = base.model_parameters if name == base.model else {}
    values = fittable(model, given)
    by_twists = "steering" in model.input_names and not (drive.commands and drive.commands.steers)
    numbers, spreads, evidence, anomalies = _identify(model, values, evidence, by_twists, progress)

    # From here on the model is built as the filter will build it.
    parameters = {**given, **{key: settings.rounded(numbers[key]) for key in values}}
    fitted = load_model(name, parameters)
    assert isinstance(fitted, SetpointModel)
    progress("Finding the bounds", 0.0)
    spreads = np.maximum(np.minimum(spreads, base.control_period / 2), _LEAST_SPREAD)
    predictor = Predictor(Plant(fitted), numbers, spreads, evidence)
    predictor = with_best_spreads(predictor, _MOST_SPREAD * base.control_period)
    shown, bounds = find_shown(predictor), find_bounds(predictor, margin, progress)
    changes: Changes = {"model": name, "model_parameters": parameters}
    changes |= {} if base.method == "linearized" else {"method": "linearized"}
    changes |= settings.limit_settings(base, predictor, shown)
    drift = drive.reference and find_drift(predictor, drive.reference, changes["horizon"], margin)
    changes |= settings.bound_settings(predictor, bounds, drift, margin)
    changes |= settings.peak_settings(changes, base.control_period, predictor, shown, margin)
    rest_speed = settings.least_rest_speed(base, predictor, bounds)
    changes |= settings.rest_settings(predictor, rest_speed, margin)
    changes |= settings.timeout_settings(base, drive)
    events = sorted([*drive.events, *anomalies])
    result = dataclasses.replace(base, **changes)
    return Calibration(changes, result, predictor, bounds, shown, drift, events, margin)


def _identify(
    model: SetpointModel,
    values: dict[str, float],
    evidence: Evidence,
    by_twists: bool,
    progress: Progress,
) -> tuple[dict[str, float], np.ndarray, Evidence, list[Event]]:
    """Fit, set aside what the fit cannot explain, and fit again."""
    stage, steers, inputs = "Fitting the model", evidence.commands.steers, len(model.input_names)
    progress(stage, 0.0)
    unknowns = first_guess.model_unknowns(model, values, by_twists, evidence.odometry.period)
    unknowns |= first_guess.actuator_unknowns(evidence, steers)
    plant = Plant(model, list(values))
    saturations = first_guess.saturations(evidence, steers)
    fit = first_fit(Residuals(plant, evidence), unknowns, values, saturations)
    anomalies: list[Event] = []
    for done in range(_REFITS):
        progress(stage, (done + 2) / (_REFITS + 2))
        predictor = Predictor(plant, fit.numbers, np.zeros(inputs), evidence)
        found = list(find_anomalies(predictor))
        anomalies, evidence = anomalies + found, evidence.without(found)
        evidence.require_enough()
        start = _boundable(fit, unknowns, Predictor(plant, fit.numbers, np.zeros(inputs), evidence))
        residuals, is_clean = Residuals(plant, evidence), not found or done == _REFITS - 1
        fit = refit(residuals, start, minds_worst=is_clean and steers)
        if is_clean:
            break
    return fit.numbers, delay_spreads(residuals, fit.numbers, inputs), evidence, anomalies


def _boundable(fit: Fit, unknowns: dict[str, first_guess.Unknown], predictor: Predictor) -> Fit:
    """Keep a car that the model fits badly to numbers whose tube has a bound.

    Its speeds must span well under `rolling_speed`, and that span must not saturate the motor.
    """
    model, odometry = predictor.plant.model, predictor.evidence.odometry
    if not isinstance(model, SingleTrack):
        return fit
    windows = predictor.predict(odometry, predictor.spans_of(odometry, 0.2), with_widths=False)
    miss, lag = float(np.abs(windows.miss[:, 3]).max()), unknowns["speed_lag"]
    lag = lag._replace(low=min(max(lag.low, miss / unknowns[ACCELERATION_CAP].guess), lag.high / 2))
    numbers = {
        "rolling_speed": max(model.rolling_speed, math.ceil(2 * _ROLLING_PER_MISS * miss) / 2),
        "speed_lag": max(fit.numbers["speed_lag"], lag.low),
    }
    return Fit(fit.unknowns | {"speed_lag": lag}, fit.numbers | numbers)


def _as_inputs(drive: Drive, model: SetpointModel) -> Commands:
    if not drive.commands:
        raise InputError(
            f"holds no commands, only {list_topics(drive.log)}; record what the base obeys"
        )
    times, values, steers = drive.commands
    values = values[:, : len(model.input_names)].copy()
    if "steering" in model.input_names and not steers:
        if not isinstance(model, SingleTrack):
            raise InputError("holds twists, but the model needs steering angles; record `drive`")
        # As a bridge from twists to steering angles does.
        curvature = values[:, 0] * values[:, 1] / np.maximum(values[:, 0] ** 2, 1e-6)
        values[:, 1] = np.arctan((model.lf + model.lr) * curvature)
    return Commands(times, values, "steering" in model.input_names)
