"""What every kind of nominal provides."""

from typing import Protocol

import numpy as np

from linrax_ros.safety.problem import Guide, Reference
from linrax_ros.safety.settings import Settings


class Nominal(Protocol):
    """A source of references."""

    stamp: float

    def holds_at(self, settings: Settings, time: float) -> bool:
        """Does the planner still, or already, mean it?"""

    def reference(self, settings: Settings, time: float, state: np.ndarray) -> Reference:
        """Return the horizon that starts at `time` in `state`."""


def unmet_part(nominal: Nominal, settings: Settings) -> str:
    """Return what a nominal asks that this vehicle cannot do. Its method `unmet` is optional."""
    return getattr(nominal, "unmet", lambda _: "")(settings)


def can_pivot(settings: Settings) -> bool:
    return "steering" not in settings.vehicle.input_names


def speed_limits(settings: Settings) -> tuple[float, float]:
    """Return the least and greatest speed, which only a model that takes one has."""
    if settings.vehicle.input_names[0] != "speed":
        return -np.inf, np.inf
    return settings.input_lower[0], settings.input_upper[0]


def blank_reference(settings: Settings, guide: Guide) -> Reference:
    rows = settings.periods + 1
    states, inputs = (
        np.zeros((rows, len(v))) for v in (settings.state_error, settings.input_lower)
    )
    return Reference(np.int64(guide), states, inputs, np.zeros((rows, 2)), np.float64(1))
