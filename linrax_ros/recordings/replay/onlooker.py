"""A supervisor that watches a vehicle which obeys someone else."""

import copy
import math
from collections import deque

import numpy as np

from linrax_ros.recordings.mishaps import COMMAND_TIMEOUT
from linrax_ros.safety import Settings, Supervisor, Twist
from linrax_ros.safety.certificate.conformance import ConformanceMonitor
from linrax_ros.safety.certificate.delay import Sent, timed

_KEPT_COMMANDS = 1000
_AT_THE_LIMIT = 0.02  # of an input's range; a command that is farther out is beyond the limits


class _Auditor(ConformanceMonitor):
    """The supervisor excuses the vehicle while it carries out a stop, but here none is sent."""

    def excuse(self, until: float) -> None:
        pass

    def look_away(self, until: float) -> None:
        super().excuse(until)

    def restart(self, now: float) -> None:
        super().restart(now)
        self.look_away(now)


class Onlooker(Supervisor):
    """Each cycle answers: had the filter been driving until now, what would it send?

    Its plans follow on from the recorded commands as its rate limits would have smoothed them.
    Odometry is judged against the commands as they were really sent, and when.
    """

    def reset(self, settings: Settings | None = None) -> None:
        super().reset(settings)
        self.is_checking = False  # the bounds say something about the commands now in force
        self._smoothed = np.zeros(len(self.settings.input_lower))
        self._newest: Sent | None = None
        self._really_sent: deque[Sent] = deque(maxlen=_KEPT_COMMANDS)
        estimator = copy.copy(self._estimator)
        if self.settings.takes_setpoints:
            estimator.sent = self._really_sent
        self._auditor = self._monitor = self._tracker.monitor = _Auditor(estimator)

    def witness(self, command: Twist) -> None:
        """Say that the vehicle was sent this, at its stamp."""
        settings = self.settings
        inputs = self.model.inputs_asked(settings, self._history.belief, command)
        self.is_checking = self._is_allowed(command, inputs)
        if not self.is_checking:
            self._really_sent.clear()
        # A command that repeats the last changes nothing that the vehicle feels.
        if not (self._really_sent and np.array_equal(inputs, self._really_sent[-1].inputs)):
            sent = Sent(command.stamp, inputs, stop=False)
            self._newest = timed(settings, sent, self._newest, command.stamp, command.stamp)
            self._really_sent.extend([self._newest] * self.is_checking)

    def lose_sight(self) -> None:
        """Say that what the vehicle is being sent is not known."""
        self.is_checking = False
        self._really_sent.clear()

    def last_escape(self, now: float) -> str:
        """Return how odometry has just contradicted the bounds."""
        return str(self._monitor.contradiction(self.settings, now))

    def overrule(self) -> None:
        settings, history, nominal = self.settings, self._history, self.inbox.nominal
        if not settings.takes_setpoints:
            super().overrule()
            if not self.is_checking:
                self._auditor.look_away(history.time + COMMAND_TIMEOUT)
            return
        if isinstance(nominal, Twist) and (self.is_checking or self._newest is None):
            wanted = self.model.inputs_asked(settings, history.belief, nominal)
        else:  # What the vehicle feels is not known, so it is taken to be holding its motion.
            state = self.inbox.odometry.state if self.inbox.odometry else history.belief
            wanted = self.model.inputs_for(settings, state, state[3:5])
        self._smoothed = history.inputs = self.model.after(settings, self._smoothed, wanted)
        if history.sent:
            history.sent.append(history.sent.pop()._replace(inputs=self._smoothed))
            history.retime(settings, history.time, history.time)
        self._tracker.commitment = self._last = None

    def _is_allowed(self, command: Twist, limited: np.ndarray) -> bool:
        """Past its limits a vehicle does what it likes, and the filter would never go there."""
        settings, names = self.settings, self.settings.vehicle.input_names
        asked = command.by_name(settings)
        ranges = np.subtract(settings.input_upper, settings.input_lower)
        return all(
            math.isclose(asked.get(name, value), value, abs_tol=_AT_THE_LIMIT * size)
            for name, value, size in zip(names, limited, ranges, strict=True)
        )
