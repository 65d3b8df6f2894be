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


def blank_reference(settings: Settings, guide: Guide) -> Reference:
    rows = settings.periods + 1
    states, inputs = (
        np.zeros((rows, len(v))) for v in (settings.state_error, settings.input_lower)
    )
    return Reference(np.int64(guide), states, inputs, np.zeros((rows, 2)), np.float64(1))
