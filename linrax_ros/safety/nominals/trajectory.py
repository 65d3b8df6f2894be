"""A nominal given as timed inputs, with or without states."""

import numpy as np
from numpy.typing import ArrayLike

from linrax_ros.safety.arrays import finite_array
from linrax_ros.safety.nominals.base import blank_reference
from linrax_ros.safety.problem import Guide, Reference
from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.safety.settings import Settings

_LATEST = 1e11  # seconds, as times may count from 1970


class Trajectory:
    """Inputs (T, m), each held from its time in `times` (T,) after `stamp` until the next.

    With `states` (T, n), the vehicle is also steered towards them.
    """

    def __init__(
        self, times: ArrayLike, inputs: ArrayLike, states: ArrayLike | None = None, stamp: float = 0
    ) -> None:
        self.stamp = stamp
        self.times = finite_array("times", times, (None,), _LATEST)
        if np.any(np.diff(self.times) <= 0):
            raise Fault(Reason.OUT_OF_ORDER, "times: must increase")
        self.inputs = finite_array("inputs", inputs, (len(self.times), None))
        self.states = None
        if states is not None:
            self.states = finite_array("states", states, (len(self.times), None))
            self.states[:, 2:3] = np.unwrap(self.states[:, 2:3], axis=0)

    def require_fit(self, settings: Settings) -> None:
        """Raise a `Fault` unless the rows have the model's sizes."""
        model = settings.vehicle
        for field, rows, names in (
            ("inputs", self.inputs, model.input_names),
            ("states", self.states, model.state_names),
        ):
            if rows is not None and rows.shape[1] != len(names):
                raise Fault(
                    Reason.RAGGED_MESSAGE,
                    f"{field}: each row needs {', '.join(names)}, but has {rows.shape[1]} numbers",
                )

    def inputs_at(self, times: np.ndarray) -> np.ndarray:
        """Return the rows in force at these times after `stamp`."""
        # The microsecond keeps a time that is meant to equal a row's from rounding to before it.
        return self.inputs[np.maximum(np.searchsorted(self.times, times + 1e-6, "right") - 1, 0)]

    def holds_at(self, settings: Settings, time: float) -> bool:
        first, last = self.times[0] - settings.control_period, self.times[-1]
        return bool(first <= time - self.stamp <= last + settings.nominal_timeout)

    def reference(self, settings: Settings, time: float, state: np.ndarray) -> Reference:
        rows = blank_reference(settings, Guide.INPUTS if self.states is None else Guide.TRAJECTORY)
        times = time - self.stamp + settings.control_period * np.arange(settings.periods + 1)
        rows.inputs[:] = self.inputs_at(times)
        if self.states is not None:
            for column, values in enumerate(self.states.T):
                rows.states[:, column] = np.interp(times, self.times, values)
        return rows
