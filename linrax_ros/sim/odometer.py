"""How far a simulated vehicle has come."""

import copy
import math

import numpy as np

from linrax_ros.safety import Path
from linrax_ros.sim.scenario import Scenario


class Odometer:
    """Measures progress: along the path if there is one, else over the ground."""

    def __init__(self, scenario: Scenario, state: np.ndarray) -> None:
        self._path = copy.copy(scenario.nominal) if isinstance(scenario.nominal, Path) else None
        self._state, self._place = state, self._path.locate(state) if self._path else 0.0

    def advance(self, state: np.ndarray) -> float:
        previous, self._state = self._state, state
        if self._path is None:
            return float(np.hypot(*(state - previous)[:2]))
        before, self._place = self._place, self._path.locate(state)
        moved = self._place - before
        return math.remainder(moved, self._path.length) if self._path.closed else moved
