"""Notices when the vehicle is somewhere that the stated uncertainty does not allow."""

import math

import numpy as np

from linrax_ros.safety.reasons import Fault
from linrax_ros.safety.settings import Settings
from linrax_ros.safety.supervision.commitment import Commitment
from linrax_ros.safety.supervision.estimator import Estimate, Estimator
from linrax_ros.safety.supervision.inbox import Odometry

_SPAN = 0.2  # seconds
# Seconds since 1970 resolve a quarter of a microsecond, which moves a state by less than this.
_STAMP_ROUNDING = 1e-4


class Witness:
    """Compares each estimate with the tube, and with a prediction from an older measurement.

    Each plan starts afresh from a measurement, so the tube alone would miss a slow drift.
    """

    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator
        self._anchor: Odometry | None = None
        self._since = -math.inf

    def excuse(self, until: float) -> None:
        """Judge nothing before this time: a vehicle may carry out a stop in its own way."""
        self._anchor, self._since = None, until

    def left_tube(self, commitment: Commitment, estimate: Estimate) -> bool:
        sample = commitment.sample_at(estimate.time)
        ended = sample == commitment.settings.periods
        if sample is None or (ended and not commitment.settings.end_at_rest):
            return False
        lateness = 0.0 if ended else estimate.time - commitment.time_of(sample)
        return commitment.rules_out(sample, estimate, lateness)

    def drifted(self, settings: Settings, odometry: Odometry) -> bool:
        anchor, sent = self._anchor, tuple(self._estimator.sent)
        if anchor and odometry.stamp - anchor.stamp < min(_SPAN, settings.odom_timeout):
            return False
        self._anchor = odometry if odometry.stamp >= self._since else None
        if anchor is None:
            return False
        try:
            expected = self._estimator.estimate(settings, anchor, sent, odometry.stamp)
        except Fault:
            return False
        offset = odometry.state - expected.state
        offset[2] = math.remainder(offset[2], math.tau)
        allowed = expected.error + settings.measurement_error
        return bool(np.any(np.abs(offset) > allowed + _STAMP_ROUNDING))
