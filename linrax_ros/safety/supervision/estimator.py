"""Where the vehicle will be when the next command takes effect."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.kernels import one_kernel
from linrax_ros.reach.intervals import Interval
from linrax_ros.reach.prediction import Commands, predict
from linrax_ros.safety.planner import Planner
from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.safety.settings import Settings
from linrax_ros.safety.supervision.inbox import Odometry


class Sent(NamedTuple):
    """A command, held from `time` until the next."""

    time: float
    inputs: np.ndarray
    stop: bool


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

        def carry(box: Array, table: Array, used: Array, disturbance: Array) -> Array:
            commands = Commands(table[:, 2:], table[:, 0], table[:, 1], used)
            start, steps = Interval(box[0], box[1]), settings.steps_per_period
            return jnp.stack(predict(settings.vehicle, start, commands, disturbance, steps))

        n, m = len(settings.state_error), len(settings.input_lower)
        example = np.zeros((2, n)), np.zeros((self._slots, 2 + m)), np.int64(0), np.zeros(m)
        self._carry = planner.compile(one_kernel(carry), *example)

    def estimate(
        self,
        settings: Settings,
        odometry: Odometry,
        sent: Sequence[Sent],
        time: float,
        to_plan_from: bool = False,
    ) -> Estimate:
        """Return the box at `time`, or raise a `Fault` if the inputs until then are not known."""
        if time > odometry.stamp and not (sent and sent[0].time <= odometry.stamp):
            raise Fault(Reason.STARTING, "waiting for odometry taken after the first command")
        limits = settings.limits
        table, used = np.zeros((self._slots, 2 + len(limits.input_lower))), 0
        ends = [*(command.time for command in sent), time][1:]
        for command, end in zip(sent, ends, strict=True):
            span = min(end, time) - max(command.time, odometry.stamp)
            if span > 0:
                pieces = math.ceil(span / (1.25 * settings.control_period))
                felt = command.inputs + limits.disturbance_mid
                table[used : used + pieces] = span / pieces, command.stop * limits.rest_speed, *felt
                used += pieces
        if used > self._slots:
            raise Fault(Reason.ODOM_SILENT, f"odom: {time - odometry.stamp:.2f} s is too old")
        # In closed loop a plan starts from a measurement, so both bounds describe it.
        error = np.maximum(limits.measurement_error, settings.state_error if to_plan_from else 0)
        box = np.array([odometry.state, error])
        return Estimate(time, *self._carry(box, table, np.int64(used), limits.disturbance_radius))
