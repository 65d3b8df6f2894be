"""How much time a search gets, and how thorough it may be, by how long the last ones took."""

import math

from linrax_ros.safety.settings import Settings

_QUICK_SHARE = 0.6  # of the time that a search has; the rest of the cycle needs time too
_RESERVE = 1.5  # times the last search's seconds, which one that has several periods is given
_OLDEST_SHARE = 0.5  # of `odom_timeout`; a search that takes longer would start from too wide a box
_HURRIED_RUN = 3  # searches between two thorough ones, where those are too slow


class Pacing:
    """A thorough search that overruns is not in vain, as the hurried ones start from its result.

    Without `is_timed`, nothing waits for a search, and so none is slow.
    """

    def __init__(self, is_timed: bool) -> None:
        self._is_timed = is_timed
        self._last_seconds = self._thorough_seconds = self._hurried_seconds = 0.0
        self._hurried_count = 0
        self._has_overrun = False  # and no hurried search has been quick since

    def took(self, seconds: float, hurried: bool) -> None:
        self._last_seconds = seconds
        if hurried:
            self._hurried_seconds, self._hurried_count = seconds, self._hurried_count + 1
        else:
            self._thorough_seconds, self._hurried_count = seconds, 0

    def overran(self) -> None:
        self._has_overrun = True

    def is_slow(self, settings: Settings) -> bool:
        """Would a search like the last be likely to miss the next cycle?"""
        return self._misses(self._last_seconds, settings.control_period)

    def hurries(self, seconds: float, is_urgent: bool) -> bool:
        """Should a search that has this long hurry? It `is_urgent` while nothing is certified."""
        is_due = self._hurried_count >= _HURRIED_RUN and not is_urgent
        return self._misses(self._thorough_seconds, seconds) and not is_due

    def periods_needed(self, settings: Settings) -> int:
        """Return how many periods even a hurried search needs, once one has overrun."""
        self._has_overrun &= self._misses(self._least_seconds, settings.control_period)
        if not self._has_overrun:
            return 1
        seconds = min(_RESERVE * self._least_seconds, _OLDEST_SHARE * settings.odom_timeout)
        return math.ceil(seconds / settings.control_period)

    def always_overruns(self, settings: Settings) -> bool:
        """Does even a hurried search outlast a step of a plan?"""
        return self._has_overrun and self._least_seconds > settings.in_plan_steps.control_period

    @property
    def _least_seconds(self) -> float:
        return min(self._hurried_seconds, self._last_seconds)

    def _misses(self, seconds: float, allowed: float) -> bool:
        return self._is_timed and seconds > _QUICK_SHARE * allowed
