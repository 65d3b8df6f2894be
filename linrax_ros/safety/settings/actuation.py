"""The settings of a set-point model: checking them, and the numbers that follow from them."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from linrax_ros.errors import InputError
from linrax_ros.safety.problem import Actuation

if TYPE_CHECKING:
    from linrax_ros.safety.settings.filter import Settings

# In the order of the efforts that `reach.setpoint_flow` multiplies them by.
MODEL_ERRORS = (
    "model_error",
    "model_error_per_speed",
    "model_error_per_turn_rate",
    "model_error_per_acceleration",
    "model_error_per_turn_acceleration",
    "model_error_per_cornering",
)
_PER_INPUT = ("delay_min", "delay_max", "slew_rate", "input_rate_limit")
# A default for these would put a guess into the certificate.
_REQUIRED = ("delay_min", "delay_max", "input_rate_limit", "grip", "model_error")
# The tube's feedback and the brake need the rest of the grip.
_CORNERING_SHARE = 0.4
_MOST_PERIODS_LATE = 32


class DelayWindow(NamedTuple):
    """In period k an input lies between its commands k - `last` and k - `first`, both included."""

    first: int
    last: int


def require_actuation(settings: "Settings") -> None:
    """Raise `InputError` unless these settings are whole for a set-point model, or absent."""
    model = settings.vehicle
    if not settings.takes_setpoints:
        if model.holonomic:
            raise InputError(
                f"model: {settings.model!r} is holonomic, so it must be a SetpointModel"
            )
        for key in (*_PER_INPUT, "braking_limit", "grip", "cornering", *MODEL_ERRORS):
            if getattr(settings, key):
                raise InputError(
                    f"{key}: model {settings.model!r} takes up its inputs at once; "
                    "use single_track, differential_drive or another SetpointModel"
                )
        return
    if (
        len(model.input_names) != 2 + model.holonomic
        or len(model.state_names) < 5 + model.holonomic
    ):
        raise InputError(
            f"model: {settings.model!r} needs two inputs, a speed and one that turns; "
            "a holonomic one adds its side speed as an input and as the first hidden state"
        )
    if settings.method != "linearized":
        raise InputError(f"method: {settings.method!r} cannot drive a set-point model")
    for key in _REQUIRED:
        if not getattr(settings, key):
            raise InputError(f"{key}: model {settings.model!r} needs this setting")
    given = ([key for key in keys if getattr(settings, key)] for keys in (_PER_INPUT, MODEL_ERRORS))
    require_lengths(settings, *given)
    _require_order(settings)


def require_lengths(
    settings: "Settings", per_input: Sequence[str], per_state: Sequence[str]
) -> None:
    """Raise `InputError` unless these settings hold one number for each input, or each state."""
    model = settings.vehicle
    for names, keys in ((model.input_names, per_input), (model.state_names, per_state)):
        for key in keys:
            if len(getattr(settings, key)) != len(names):
                raise InputError(
                    f"{key}: model {settings.model!r} needs {len(names)} numbers "
                    f"({', '.join(names)}), got {len(getattr(settings, key))}"
                )


def actuation_of(settings: "Settings") -> Actuation:
    none = (0.0,) * len(settings.state_error)
    return Actuation(
        rate_limit=np.array(settings.input_rate_limit),
        braking_limit=np.float64(settings.braking_limit or settings.input_rate_limit[0]),
        grip=np.float64(settings.grip),
        cornering=np.float64(settings.cornering or _CORNERING_SHARE * settings.grip),
        rest_distance=np.float64(settings.rest_distance),
        model_error=np.array([getattr(settings, key) or none for key in MODEL_ERRORS]),
    )


def slew_rates(settings: "Settings") -> np.ndarray:
    """Return each input's slew rate, which is infinite where the vehicle has no ramp."""
    return np.array(
        [rate or math.inf for rate in settings.slew_rate or [0] * len(settings.delay_min)]
    )


def delay_windows(settings: "Settings") -> tuple[DelayWindow, ...]:
    """Return each input's window: its delay, the filter's lateness and the ramp, in periods."""
    if not settings.takes_setpoints:
        return ()
    period = settings.control_period
    earliest = (np.array(settings.delay_min) - settings.dead_time) / period
    latest = (np.array(settings.delay_max) - settings.dead_time) / period
    latest += settings.timing_tolerance + _fastest_changes(settings) / slew_rates(settings)
    return tuple(
        DelayWindow(math.floor(early + 1e-9), math.ceil(late - 1e-9))
        for early, late in zip(earliest, latest, strict=True)
    )


def _fastest_changes(settings: "Settings") -> np.ndarray:
    speed, *others = settings.input_rate_limit
    return np.array([max(speed, settings.braking_limit), *others])


def _require_order(settings: "Settings") -> None:
    too_fast = _fastest_changes(settings) > slew_rates(settings)
    for i, name in enumerate(settings.vehicle.input_names):
        if settings.delay_min[i] > settings.delay_max[i]:
            raise InputError(f"delay_min: exceeds delay_max for {name}")
        if not settings.input_lower[i] <= 0 <= settings.input_upper[i]:
            raise InputError(f"input_lower: the limits of {name} must allow 0, to stop")
        if too_fast[i]:
            braking = i == 0 and settings.braking_limit > settings.input_rate_limit[0]
            key = "braking_limit" if braking else "input_rate_limit"
            raise InputError(f"{key}: exceeds slew_rate for {name}, so the vehicle cannot follow")
    if settings.cornering > settings.grip:
        raise InputError("cornering: exceeds grip")
    if max(window.last for window in delay_windows(settings)) > _MOST_PERIODS_LATE:
        raise InputError(
            f"delay_max: lies over {_MOST_PERIODS_LATE} periods past delay_min; "
            "lengthen control_period"
        )
