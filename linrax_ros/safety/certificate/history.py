"""The commands that were sent, and what the vehicle makes of them."""

import math

import numpy as np

from linrax_ros.safety.certificate.compiled_model import CompiledModel
from linrax_ros.safety.certificate.delay import Sent, timed
from linrax_ros.safety.certificate.estimator import Estimate, Estimator
from linrax_ros.safety.decision import Decision
from linrax_ros.safety.nominals import Twist
from linrax_ros.safety.settings import Settings

_LAPSE = 0.25  # seconds; bases time out after about twice this


class CommandHistory:
    """Gives each command its twist, and keeps it for the estimator."""

    def __init__(self, settings: Settings, model: CompiledModel, estimator: Estimator) -> None:
        self._model, self.sent = model, estimator.sent
        self.sent.clear()
        self.time = -math.inf
        self.interrupted = False  # the last command was not sent, and someone else's may have been
        self.inputs = np.zeros(len(settings.input_lower))
        # The best guess at the state. Without odometry it runs on alone.
        self.belief = np.zeros(len(settings.state_error))
        # The last speed on `cmd_vel`, while the base can be taken to have reached it.
        self.speed: float | None = None

    def has_lapsed(self, settings: Settings, time: float) -> bool:
        """Will so long have passed without a command that the vehicle's inputs are unknown?"""
        return self.interrupted or self.time + settings.control_period + _LAPSE < time

    def take_over(self, settings: Settings, measured: Estimate | None) -> None:
        """Start afresh. Meanwhile the base may have stopped by itself, or obeyed someone else."""
        self.sent.clear()
        self.speed, self.interrupted = None, False
        if settings.takes_setpoints:
            self.inputs = np.zeros(len(settings.input_lower))
            if measured and abs(measured.state[3]) > settings.rest_speed:
                self.inputs = self._model.inputs_for(settings, measured.state, measured.state[3:5])

    def believe(self, estimate: Estimate) -> None:
        self.belief = self._model.centred_on(estimate, self.speed).state

    def believe_at_last_speed(self, estimate: Estimate) -> None:
        """Go on from the last speed on `cmd_vel`, as a plan's centre does, whatever is measured."""
        self.believe(estimate._replace(error=np.full_like(estimate.error, np.inf)))

    def speed_is_unknown(self, settings: Settings, state: np.ndarray) -> bool:
        """Would the next twist ask a base for an acceleration that rests on a measured speed?"""
        moves = abs(self._model.speed_of(state)) > settings.rest_speed
        return self._model.integrates_speed and self.speed is None and moves

    def brake(self, settings: Settings, periods: int) -> np.ndarray:
        return self._model.brake(settings, self.belief, self.inputs, periods)

    def record(self, settings: Settings, decision: Decision, repeats: bool = False) -> Decision:
        """Return the decision with its twist and position. If it `repeats` a stop, that goes on."""
        pose, effect = self.belief[:3], self._model.effect(self.belief, decision.inputs)
        sent = Sent(decision.time, decision.inputs, decision.stop)
        twist, self.speed = effect.twist, float(effect.twist[0])
        if decision.stop and not settings.takes_setpoints:
            # A zero twist stops any base, but not as these inputs would, so either may act.
            twist = np.zeros(2)
            apart = (self._model.inputs_for(settings, self.belief, twist) - decision.inputs) / 2
            sent = sent._replace(inputs=decision.inputs + apart, spread=np.abs(apart))
            if repeats and self.sent and self.sent[-1].stop:
                sent = self.sent[-1]
            self.speed = None
        self._append(settings, sent, decision.time, decision.time)
        # Whoever reads `stop` may cut the motors, which a set-point model cannot take at speed.
        side_speed = float(decision.inputs[2]) if settings.vehicle.holonomic else 0.0
        stop = decision.stop and not (twist.any() or side_speed)
        self.belief, self.inputs, self.time = effect.state, decision.inputs, decision.time
        return decision.changed(
            twist=twist,
            side_speed=side_speed,
            stop=stop,
            position=pose[:2],
            heading=float(pose[2]),
        )

    def overrule(self, settings: Settings, asked: Twist) -> None:
        """Say that the vehicle got this twist, from its stamp on, in place of the last command."""
        if not self.sent:
            return
        latest, self.inputs = (
            self.sent.pop().time,
            self._model.inputs_asked(settings, self.belief, asked),
        )
        is_new = self.sent and self.sent[-1].time < asked.stamp < latest
        time, self.speed = asked.stamp if is_new else latest, float(asked.speed)
        self._append(settings, Sent(time, self.inputs, False), time, time)

    def has_only_repeated(self, command: Sent) -> bool:
        """Was every command since this one the same?"""
        later = [each for each in self.sent if each.time >= command.time]
        return bool(later) and all(
            each.stop == command.stop
            and np.array_equal(each.inputs, command.inputs)
            and np.array_equal(each.spread, command.spread)
            for each in later
        )

    def retime(self, settings: Settings, earliest: float, latest: float) -> None:
        """Say when the last command really went out."""
        if self.sent:
            self._append(settings, self.sent.pop(), earliest, latest)

    def _append(self, settings: Settings, command: Sent, earliest: float, latest: float) -> None:
        before = self.sent[-1] if self.sent else None
        self.sent.append(timed(settings, command, before, earliest, latest))
