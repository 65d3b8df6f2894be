"""Where the vehicle will be when the next command takes effect."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jax import Array

from linrax_ros.kernels import one_kernel
from linrax_ros.reach.intervals import Interval
from linrax_ros.reach.prediction import predict
from linrax_ros.safety.planner import Planner
from linrax_ros.safety.problem import Limits
from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.safety.settings import Settings
from linrax_ros.safety.supervision.inbox import Odometry


class Sent(NamedTuple):
    """A command, held from `time` until the next."""

    time: float
    inputs: np.ndarray


class Estimate(NamedTuple):
    """The true state is within `error` of `state` at `time`."""

    time: float
    state: np.ndarray
    error: np.ndarray


class Estimator:
    """Carries a measurement forward through the commands sent since it was taken."""

    def __init__(self, planner: Planner) -> None:
        settings = planner.settings
        # A command sent off schedule can split each period in two.
        self._slots = 2 * (math.ceil(settings.odom_timeout / settings.control_period) + 3)
        self.sent: deque[Sent] = deque(maxlen=self._slots)

        def carry(
            box: Array, inputs: Array, disturbance: Array, durations: Array, used: Array
        ) -> Interval:
            start, held = Interval(box[0], box[1]), Interval(inputs, disturbance)
            return predict(
                settings.vehicle, start, held, durations, used, settings.steps_per_period
            )

        n, m = len(settings.state_error), len(settings.input_lower)
        shapes = (2, n), (self._slots, m), (m,), (self._slots,)
        self._carry = planner.compile(one_kernel(carry), *map(np.zeros, shapes), np.int64(0))

    def estimate(
        self, settings: Settings, odometry: Odometry, sent: Sequence[Sent], time: float
    ) -> Estimate:
        """Return the box at `time`, or raise a `Fault` if the inputs until then are not known."""
        if time > odometry.stamp and not (sent and sent[0].time <= odometry.stamp):
            raise Fault(Reason.STARTING, "waiting for odometry taken after the first command")
        limits = Limits.of(settings)
        inputs, durations = np.zeros((self._slots, len(limits.input_lower))), np.zeros(self._slots)
        used, ends = 0, [*(command.time for command in sent), time][1:]
        for command, end in zip(sent, ends, strict=True):
            span = min(end, time) - max(command.time, odometry.stamp)
            if span > 0:
                pieces = math.ceil(span / (1.25 * settings.control_period))
                inputs[used : used + pieces] = command.inputs + limits.disturbance_mid
                durations[used : used + pieces] = span / pieces
                used += pieces
        if used > self._slots:
            raise Fault(
                Reason.ODOM_SILENT, f"odom: {time - odometry.stamp:.2f} s is too old to use"
            )
        # In closed loop a plan starts from a measurement, so both bounds describe it.
        box = np.array(
            [odometry.state, np.maximum(settings.state_error, settings.measurement_error)]
        )
        state, error = self._carry(
            box, inputs, limits.disturbance_radius, durations, np.int64(used)
        )
        return Estimate(time, state, error)
