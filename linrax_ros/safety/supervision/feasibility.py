"""Finds the setting to blame when no motion can be certified, even on an empty floor."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from linrax_ros.safety.planner import Planner
from linrax_ros.safety.settings import Settings
from linrax_ros.safety.settings.actuation import MODEL_ERRORS

_SLOW = 0.2  # m/s; bounds that cannot certify this are of no use
# A setting is to blame if moving it by one of these factors, alone, cures the fault.
_FACTORS = (2, 5, 20, 1000)
_TOO_LARGE = (
    ("measurement_error", "state_error"),
    ("disturbance_lower", "disturbance_upper"),
    *((key,) for key in MODEL_ERRORS),
)
_TOO_SMALL = ("rest_speed", "grip")


def why_motionless(planner: Planner, settings: Settings) -> str:
    """Return the cause in words, or nothing if a slow drive can be certified."""
    if can_move(planner, settings):
        return ""
    opening = "no motion can be certified, even on an empty floor: "
    for factor in _FACTORS:
        cures = [
            advice
            for advice, changes in _relaxations(settings, factor)
            if can_move(planner, dataclasses.replace(settings, **changes))
        ]
        if cures:
            return f"{opening}it could be with {', or with '.join(cures)}"
    delay = ", and check delay_max and braking_limit" if settings.takes_setpoints else ""
    return f"{opening}no single bound is to blame; lengthen horizon, lower several{delay}"


def can_move(planner: Planner, settings: Settings) -> bool:
    speed = _SLOW
    if settings.takes_setpoints:
        forwards, backwards = settings.input_upper[0], settings.input_lower[0]
        speed = min(_SLOW, forwards / 2) or max(-_SLOW, backwards / 2)
    plan = planner.on_empty_floor(settings, speed)
    return bool(plan.certified and plan.states[-1, 0] / speed > settings.control_period)


def _relaxations(settings: Settings, factor: float) -> Iterator[tuple[str, dict[str, Any]]]:
    for keys in _TOO_LARGE:
        if any(any(getattr(settings, key)) for key in keys):
            smaller = {key: np.divide(getattr(settings, key), factor) for key in keys}
            yield f"{' and '.join(keys)} {factor} times smaller", smaller
    for key in _TOO_SMALL:
        if value := getattr(settings, key):
            yield f"{key} {factor} times larger", {key: factor * value}
