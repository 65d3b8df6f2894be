"""Where the vehicle will be when the next command takes effect."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.kernels import one_kernel
from linrax_ros.reach.intervals import Interval
from linrax_ros.reach.prediction import Commands, predict
from linrax_ros.reach.setpoint_prediction import predict_setpoints
from linrax_ros.safety.certificate.compiler import Compiler
from linrax_ros.safety.certificate.delay import Sent, felt_ranges
from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.safety.settings import Settings

# A step is cut into pieces of at most this many periods. Shorter ones know better what is felt.
_LONGEST_STEP, _LONGEST_DELAYED_STEP = 1.25, 0.5


@dataclass(frozen=True)
class Odometry:
    stamp: float
    state: np.ndarray


class Estimate(NamedTuple):
    """The true state is within `error` of `state` at `time`."""

    time: float
    state: np.ndarray
    error: np.ndarray


class Estimator(ABC):
    """Carries a measurement forward through the commands sent since it was taken."""

    def __init__(self, settings: Settings) -> None:
        span = settings.odom_timeout + max(settings.delay_max, default=0.0)
        # A command sent off schedule can split each period in two.
        self._slots = 2 * (math.ceil(span / settings.control_period) + 3)
        self.sent: deque[Sent] = deque(maxlen=self._slots)

    @abstractmethod
    def carry(
        self, settings: Settings, measured: Estimate, sent: Sequence[Sent], time: float
    ) -> Estimate:
        """Return the box at `time`, or raise a `Fault` if the inputs until then are not known."""

    def _require_room(self, steps: int, span: float) -> None:
        if steps > self._slots:
            raise Fault(Reason.ODOM_SILENT, f"odom: {span:.2f} s is too old")


def estimator_for(settings: Settings, compiler: Compiler) -> Estimator:
    return (_Delayed if settings.takes_setpoints else _Immediate)(settings, compiler)


class _Immediate(Estimator):
    """For a model that takes up each command as it is sent."""

    def __init__(self, settings: Settings, compiler: Compiler) -> None:
        super().__init__(settings)
        n, m = len(settings.state_error), len(settings.input_lower)

        def carry(box: Array, table: Array, used: Array) -> Array:
            inputs, radii = table[:, 2 : 2 + m], table[:, 2 + m :]
            commands = Commands(inputs, radii, table[:, 0], table[:, 1], used)
            start, steps = Interval(box[0], box[1]), settings.steps_per_period
            return jnp.stack(predict(settings.vehicle, start, commands, steps))

        example = np.zeros((2, n)), np.zeros((self._slots, 2 + 2 * m)), np.int64(0)
        self._carry = compiler("carry", one_kernel(carry), *example)

    def carry(
        self, settings: Settings, measured: Estimate, sent: Sequence[Sent], time: float
    ) -> Estimate:
        if time > measured.time and not (sent and sent[0].time <= measured.time):
            raise Fault(Reason.STARTING, "waiting for odometry taken after the first command")
        limits = settings.limits
        table, used = np.zeros((self._slots, 2 + 2 * len(limits.input_lower))), 0
        ends = [*(command.time for command in sent), time][1:]
        for command, end in zip(sent, ends, strict=True):
            span = min(end, time) - max(command.time, measured.time)
            if span > 0:
                pieces = math.ceil(span / (_LONGEST_STEP * settings.control_period))
                felt = command.inputs + limits.disturbance_mid
                radius = command.spread + limits.disturbance_radius
                rest = command.stop * limits.rest_speed
                table[used : used + pieces] = span / pieces, rest, *felt, *radius
                used += pieces
        self._require_room(used, time - measured.time)
        return Estimate(time, *self._carry(np.array(measured[1:]), table, np.int64(used)))


class _Delayed(Estimator):
    """For a set-point model, which feels each command some time after it is sent."""

    def __init__(self, settings: Settings, compiler: Compiler) -> None:
        super().__init__(settings)

        def carry(box: Array, felt: Array, used: Array, step: Array, model_error: Array) -> Array:
            start, inputs = Interval(box[0], box[1]), Interval(felt[0], felt[1])
            model = settings.vehicle
            return jnp.stack(predict_setpoints(model, start, inputs, used, step, model_error))

        box, felt = (
            np.zeros((2, len(settings.state_error))),
            np.zeros((2, self._slots, len(settings.input_lower))),
        )
        example = box, felt, np.int64(0), np.float64(0), settings.limits.actuation.model_error
        self._carry = compiler("carry", one_kernel(carry), *example)

    def carry(
        self, settings: Settings, measured: Estimate, sent: Sequence[Sent], time: float
    ) -> Estimate:
        span, limits = time - measured.time, settings.limits
        if span <= 0:
            return measured
        used = max(math.ceil(span / (_LONGEST_DELAYED_STEP * settings.control_period) - 1e-3), 1)
        self._require_room(used, span)
        middle, radius = felt_ranges(settings, sent, measured.time, span / used, used)
        felt = np.zeros((2, self._slots, len(settings.input_lower)))
        felt[:, :used] = middle + limits.disturbance_mid, radius + limits.disturbance_radius
        steps = np.int64(used), np.float64(span / used)
        box = self._carry(np.array(measured[1:]), felt, *steps, limits.actuation.model_error)
        return Estimate(time, *box)
