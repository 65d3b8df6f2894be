"""Turns what was fitted and shown into the filter's settings."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Any

import numpy as np

from linrax_ros.errors import InputError
from linrax_ros.models import Bicycle, DifferentialDrive, SetpointModel, SingleTrack, Unicycle
from linrax_ros.recordings import mishaps, stretches
from linrax_ros.recordings.calibration import actuators
from linrax_ros.recordings.calibration.bounds import Bounds
from linrax_ros.recordings.calibration.drift import Drift
from linrax_ros.recordings.calibration.shown import Shown
from linrax_ros.recordings.calibration.windows import Predictor
from linrax_ros.recordings.drive import Drive
from linrax_ros.recordings.twists import LEAST_SPEED
from linrax_ros.safety import Settings
from linrax_ros.safety.settings.actuation import MODEL_ERRORS

Changes = dict[str, Any]

_SHARE_OF_SHOWN = 0.95  # of the hardest acceleration, braking and cornering
_SHARE_OF_GRIP = 0.75  # Feedback and the tube's own width need the rest.
# A rate limit is the most of its ramp, within these shares, that adds no period to the delay.
_SHARE_OF_RAMP = (0.6, 0.9)
_QUICKEST_TURN = 0.25  # seconds to a base's top turn rate; a quicker one only widens the tube
_STOPPING_TIME = 0.4  # seconds of a plan beside its stop
_PEAK_OF_TYRES = 2.5  # A car's turn rate changes in spurts that the log's spans smooth over.
_LEAST_ROLLING_TIME = 0.1  # seconds
_STOPPED = 0.5  # of the least `rest_speed`
_MOST_PERIODS = 250  # to which the horizon is lengthened
_TIMEOUT_GAPS = 1.5, 2.5  # times the longest usual gap, of odometry and of scans
_TYPICAL_HIDDEN_ERROR = 0.15  # of a hidden state's largest value


def starting_model(base: Settings) -> tuple[str, SetpointModel]:
    """Return the base's model or, for one that has no lag, the set-point model of its kind."""
    model = base.vehicle
    if isinstance(model, SetpointModel):
        return base.model, model
    if type(model) is Unicycle:
        return "differential_drive", DifferentialDrive()
    if type(model) is Bicycle:
        usual, half = SingleTrack(), (model.lf + model.lr) / 2
        scale = 2 * half / (usual.lf + usual.lr)
        sizes = {"height": scale * usual.height, "gyration_radius": scale * usual.gyration_radius}
        return "single_track", SingleTrack(half, half, model.lr - half, **sizes)
    raise InputError(
        f"--base: model {base.model!r} takes up its inputs at once, so it has no lag to fit; "
        "use differential_drive, single_track, holonomic or another SetpointModel"
    )


def rounded(value: Any, way: str = ROUND_HALF_EVEN) -> Any:
    """Return numbers to three digits, and to five decimals at most."""
    if np.ndim(value):
        return [rounded(each, way) for each in value]
    exact = Decimal(f"{float(value):.7f}").quantize(Decimal("1e-5"), way)
    return float(Context(3, way).create_decimal(exact)) + 0.0


def up(value: Any) -> Any:
    return rounded(value, ROUND_CEILING)


def down(value: Any) -> Any:
    return rounded(value, ROUND_FLOOR)


def limit_settings(base: Settings, predictor: Predictor, shown: Shown) -> Changes:
    numbers, inputs, period = predictor.numbers, range(len(shown.upper)), base.control_period
    delays = np.array([numbers[actuators.delay(i)] for i in inputs])
    earliest, latest = np.maximum(delays - predictor.spreads, 0), delays + predictor.spreads
    ramps = np.array([numbers[actuators.ramp(i)] for i in inputs])
    for name in (actuators.BRAKING_RAMP, actuators.ACCELERATION_CAP, actuators.BRAKING_CAP):
        ramps[0] = min(ramps[0], numbers.get(name, math.inf))
    earliest, latest, ramps = np.array([down(earliest), up(latest), down(ramps)])
    late = (latest - earliest.min()) / period + base.timing_tolerance
    shares = np.minimum(np.ceil(late + _SHARE_OF_RAMP[0]) - late - 1e-6, _SHARE_OF_RAMP[1])
    rates = np.minimum(shares * ramps, _SHARE_OF_RAMP[1] * shown.input_rates)
    if not predictor.evidence.commands.steers:
        rates[1:] = np.minimum(
            rates[1:], np.maximum(shown.upper, -shown.lower)[1:] / _QUICKEST_TURN
        )
    most = min(shares[0] * ramps[0], _SHARE_OF_GRIP * shown.grip)
    rates[0] = min(_SHARE_OF_SHOWN * shown.input_rates[0], most)
    braking = min(_SHARE_OF_SHOWN * shown.braking, most)
    left_over = _SHARE_OF_GRIP * math.sqrt(shown.grip**2 - max(rates[0], braking) ** 2)
    lower, upper = up(shown.lower), down(shown.upper)
    if base.input_lower[0] == 0 and base.vehicle.input_names[0] == "speed" and upper[0]:
        lower[0] = 0.0  # The user has forbidden reversing.
    top, lag = max(upper[0], -lower[0]), predictor.plant.time_constants(numbers)[0]
    # When the set-point reaches zero, the speed trails it, and then dies away.
    tail = lag * math.log(max(min(braking * lag, top) / (_STOPPED * LEAST_SPEED), math.e))
    stop = top / braking + tail + float(latest.max() - earliest.min()) + _STOPPING_TIME
    return {
        "input_lower": lower,
        "input_upper": upper,
        "speed": min(base.speed, top),
        "horizon": max(base.horizon, min(math.ceil(10 * stop) / 10, _MOST_PERIODS * period)),
        "delay_min": earliest.tolist(),
        "delay_max": latest.tolist(),
        "slew_rate": ramps.tolist(),
        "input_rate_limit": down(np.maximum(rates, 1e-3)),
        "braking_limit": down(braking),
        "grip": down(shown.grip),
        "cornering": down(max(min(_SHARE_OF_SHOWN * shown.cornering, left_over), 1e-3)),
    }


def bound_settings(
    predictor: Predictor, bounds: Bounds, drift: Drift | None, margin: float
) -> Changes:
    hidden = margin * _largest_hidden(predictor)
    measured, more = bounds.measurement_error, (0, len(hidden))
    if drift:
        measured = np.maximum(measured, [drift.position, drift.position, drift.heading, 0, 0])
    offset = np.eye(len(predictor.spreads))[1] * predictor.numbers.get(actuators.TURN_OFFSET, 0.0)
    changes = {
        "state_error": up(np.r_[measured, _TYPICAL_HIDDEN_ERROR * hidden]),
        "measurement_error": up(np.r_[measured, hidden]),
        "disturbance_lower": rounded(offset),
        "disturbance_upper": rounded(offset),
        **{
            key: up(np.pad(row, more))
            for key, row in zip(MODEL_ERRORS, bounds.model_error, strict=True)
        },
    }
    if drift:
        keys = "position_drift", "heading_drift", "heading_drift_per_metre"
        changes |= dict(zip(keys, up(np.minimum(drift[:3], 1)), strict=True))
    return changes


def peak_settings(
    limits: Changes, period: float, predictor: Predictor, shown: Shown, margin: float
) -> Changes:
    """Return the fastest changes of the twist, by which scans are placed."""
    # Each command is a small step, which a lag answers fastest at first.
    steps = period / predictor.plant.time_constants(predictor.numbers)[1]
    commanded = limits["input_rate_limit"][1] * steps / -math.expm1(-steps)
    turning = min(shown.turn_acceleration, commanded)
    if predictor.evidence.commands.steers:
        turning = _PEAK_OF_TYRES * shown.turn_acceleration
    return {
        "max_acceleration": up(margin * shown.grip),
        "max_turn_acceleration": up(margin * turning),
    }


def timeout_settings(base: Settings, drive: Drive) -> Changes:
    """Lengthen the timeouts that the log's ordinary gaps would trip."""
    track = drive.odometry
    age = mishaps.longest_usual_gap(track.times) + np.percentile(track.arrivals - track.times, 99)
    needed = {
        "odom_timeout": min(up(_TIMEOUT_GAPS[0] * age), 2.0),
        "obstacle_timeout": up(_TIMEOUT_GAPS[1] * drive.scan_gap),
    }
    return {key: value for key, value in needed.items() if 0 < getattr(base, key) < value}


def least_rest_speed(base: Settings, predictor: Predictor, bounds: Bounds) -> float:
    """Return a speed that a stopped tube stays well below."""
    lags, levers = (
        predictor.plant.time_constants(predictor.numbers),
        np.array([1, base.turning_lever]),
    )
    creep = lags * bounds.model_error[0, 3:] @ levers
    return max(2 * creep, LEAST_SPEED)


def rest_settings(predictor: Predictor, rest_speed: float, margin: float) -> Changes:
    """The roll is the model's or, if that is longer, the longest in the log."""
    evidence, lag = predictor.evidence, predictor.plant.time_constants(predictor.numbers)[0]
    times, speeds = evidence.odometry.times, evidence.steady[:, 0]
    stopping = np.abs(predictor.actuators.felt(times, predictor.spreads)[:, 0]) < 1e-9
    stopping &= evidence.usable(times, times)
    speeds = speeds * (np.abs(speeds) > LEAST_SPEED / 2)
    travelled = np.r_[0, np.cumsum(speeds[1:] * np.diff(times))]
    slow = stretches.where(times, stopping & (np.abs(speeds) < rest_speed))
    rolled = np.abs(np.diff(np.interp(slow, times, travelled))).max(initial=0)
    rolled = max(rolled, max(lag, _LEAST_ROLLING_TIME) * rest_speed)
    return {"rest_speed": up(rest_speed), "rest_distance": up(margin * rolled)}


def _largest_hidden(predictor: Predictor) -> np.ndarray:
    odometry = predictor.evidence.odometry
    if not predictor.plant.model.hidden_names:
        return np.empty(0)
    spans = predictor.spans_of(odometry, 0.2, overlap=1)
    return np.abs(predictor.predict(odometry, spans, with_widths=False).predicted[:, 5:]).max(
        axis=0
    )
