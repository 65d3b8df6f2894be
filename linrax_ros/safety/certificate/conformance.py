"""Holds odometry against what the bounds allow, and tracks the states that it does not show."""

import math
from collections import deque

import numpy as np

from linrax_ros.models.setpoint import SHOWN_STATES
from linrax_ros.safety.certificate.estimator import Estimate, Estimator, Odometry
from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.safety.settings import Settings

# Seconds between comparisons with a prediction, which must be long enough to show a slow drift.
_SPAN = 0.2
# Seconds since 1970 resolve a quarter of a microsecond, which moves a state by less than this.
_STAMP_ROUNDING = 1e-4
_KEPT_MEASUREMENTS = 4
_UNITS = dict(zip(SHOWN_STATES, (" m", " m", " rad", " m/s", " rad/s"), strict=True))


class ConformanceMonitor:
    """Compares each measurement with a prediction from an older one.

    Each plan starts afresh from a measurement, so the tube alone would miss a slow drift.
    """

    def __init__(self, estimator: Estimator) -> None:
        self.escapes = 0
        self._estimator = estimator
        self._measurements: deque[Estimate] = deque(maxlen=_KEPT_MEASUREMENTS)
        self._seen: tuple[Odometry, Settings] | None = None
        self._anchor: Estimate | None = None
        self._since, self._jump = -math.inf, (0.0, 0.0)
        self._contradiction: tuple[float, Fault] | None = None

    def excuse(self, until: float) -> None:
        """Judge nothing before this time: a vehicle may carry out a stop in its own way."""
        self._anchor, self._since = None, until

    def contradiction(self, settings: Settings, now: float) -> Fault | None:
        """Return how odometry has contradicted the bounds, until `recovery_time` has passed."""
        when, fault = self._contradiction or (-math.inf, None)
        return fault if now - when <= settings.recovery_time else None

    def report(self, now: float, detail: str) -> None:
        self.escapes += 1
        self._contradiction = now, Fault(Reason.TUBE_ESCAPE, detail)
        self.excuse(now)

    def take_jump(self) -> tuple[float, float]:
        """Return the metres and radians by which odometry has left its prediction lately."""
        jump, self._jump = self._jump, (0.0, 0.0)
        return jump

    def restart(self, now: float) -> None:
        """Forget the measurements, as when the commands since then are not known."""
        self._measurements.clear()
        self._seen = None
        self.excuse(now)
        if self._contradiction and self._contradiction[0] > now:  # The clock has jumped back.
            self._contradiction = now, self._contradiction[1]

    def measurement(self, before: float = math.inf) -> Estimate | None:
        """Return the newest measurement up to that time, with bounds on its hidden states."""
        return next((each for each in reversed(self._measurements) if each.time <= before), None)

    def observe(self, settings: Settings, odometry: Odometry, now: float) -> None:
        """Take in the newest odometry, and judge it if it is new."""
        seen, self._seen = self._seen, (odometry, settings)
        if seen and seen[0] is odometry and seen[1] is settings:
            return
        if seen and seen[1].measurement_error != settings.measurement_error:
            self._measurements.clear()
            self._anchor = None
        measured = Estimate(odometry.stamp, odometry.state, settings.limits.measurement_error)
        last, escapes = self.measurement(odometry.stamp), self.escapes
        if settings.takes_setpoints and settings.setpoint_vehicle.hidden_names and last:
            expected = self._judge(settings, last, measured, now)
            if expected and escapes == self.escapes and np.isfinite(expected.error).all():
                measured = _with_hidden_states(measured, expected)
        self._measurements.append(measured)

        anchor = self._anchor
        if anchor and odometry.stamp - anchor.time < min(_SPAN, settings.odom_timeout):
            return
        self._anchor = measured if odometry.stamp >= self._since else None
        if anchor:
            self._judge(settings, anchor, measured, now)

    def _judge(
        self, settings: Settings, earlier: Estimate, measured: Estimate, now: float
    ) -> Estimate | None:
        """Report if `earlier` cannot lead to `measured`, and return what it does lead to."""
        sent = tuple(self._estimator.sent)
        try:
            expected = self._estimator.carry(settings, earlier, sent, measured.time)
        except Fault:
            return None
        offset = measured.state - expected.state
        offset[2] = math.remainder(offset[2], math.tau)
        shown = settings.vehicle.shown_count
        allowed = (expected.error + measured.error + _STAMP_ROUNDING)[:shown]
        ratios = np.nan_to_num(np.abs(offset[:shown]) / allowed)
        if ratios.max() > 1:
            # A wrong pose follows from a wrong speed or turn rate, so those are named first.
            first = 3 if np.any(ratios[3:] > 1) else 0
            state = first + int(ratios[first:].argmax())
            span, beyond = measured.time - earlier.time, np.abs(offset[:3]) * (ratios[:3] > 1)
            self._jump = self._jump[0] + math.hypot(*beyond[:2]), self._jump[1] + float(beyond[2])
            self.report(now, describe_miss(settings, state, offset[state], allowed[state], span))
        return expected


def describe_miss(settings: Settings, state: int, miss: float, allowed: float, span: float) -> str:
    """Name the state that is `miss` from its prediction over `span` seconds, and its bounds."""
    name = settings.vehicle.state_names[state]
    unit, side = _UNITS.get(name, ""), "above" if miss > 0 else "below"
    bounds = f"measurement_error[{state}], disturbance_lower or disturbance_upper"
    if settings.takes_setpoints:
        # The model's errors of position are ahead and to the left, not along x and y.
        bounds = f"model_error[{state if state > 1 else '0 or 1'}] or measurement_error[{state}]"
        if name in ("speed", "turn_rate"):
            limit = "braking_limit" if name == "speed" else "slew_rate"
            bounds += f", or correct delay_max or {limit}"
    return (
        "the stated uncertainty is too small: "
        f"{name} is {abs(miss):.3g}{unit} {side} its prediction after {span:.2f} s, "
        f"{abs(miss) / allowed:.2f} times what the bounds allow; widen {bounds}"
    )


def _with_hidden_states(measured: Estimate, expected: Estimate) -> Estimate:
    """Hidden states are stable, so a box that is carried along the commands contracts."""
    hidden = np.arange(len(measured.state)) >= len(SHOWN_STATES)
    return Estimate(measured.time, *np.where(hidden, expected[1:], measured[1:]))
