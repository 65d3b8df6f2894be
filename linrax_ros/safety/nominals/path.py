"""A nominal given as points, which are followed in order."""

import math

import numpy as np
from numpy.typing import ArrayLike

from linrax_ros.safety.arrays import finite_array
from linrax_ros.safety.nominals.base import blank_reference, can_pivot, speed_limits
from linrax_ros.safety.nominals.leg import Leg, alignment, distances_along, spans_between_cusps
from linrax_ros.safety.problem import Guide, Reference
from linrax_ros.safety.settings import Settings

# The vehicle is looked for this many times its distance from the path further on, within these
# metres. A short window cannot skip a loop, and a long one lets a detour cut a corner.
_WINDOW_PER_GAP, _LEAST_WINDOW, _MOST_WINDOW = 2.5, 0.5, 2.0
_HEADING_WORTH = 0.2  # metres; where a path passes twice, the pass that points the vehicle's way
_NEAR_START = 0.3  # metres by which the start may be farther than another pass, and still be taken
_DECELERATION = 1.0  # m/s^2 towards the end of a leg
_ARRIVED, _AT_CUSP = 0.03, 0.08  # metres before that end
_LEAST_SPEED = 0.1  # m/s; a file's speed of 0 at its start must not hold the vehicle there
# Headings count if this share of them lies along the path, either way, to within this cosine.
_ALIGNED_SHARE, _ALIGNED = 0.8, 0.85


class Path:
    """Points (P, 2) in any spacing. One that comes back to its start is driven round and round.

    It remembers where on it the vehicle last was, so that it may cross or retrace itself. At a cusp
    the vehicle stops; then a car reverses, and a base turns round.

    Args:
        headings: (P,) radians. Where they point against the path, it is driven in reverse. They are
            ignored unless they follow the path, as many planners leave them unset.
        speeds: (P,) m/s, negative in reverse. The setting `speed` caps them.
    """

    def __init__(
        self,
        points: ArrayLike,
        stamp: float = 0,
        headings: ArrayLike | None = None,
        speeds: ArrayLike | None = None,
    ) -> None:
        self.stamp = stamp
        given = finite_array("path", points, (None, 2))
        kept = np.flatnonzero(np.r_[True, np.diff(distances_along(given)) > 1e-9])
        spans = spans_between_cusps(given[kept])
        self.closed = len(spans) == 1 and _is_closed(given[kept])
        if self.closed:
            kept, spans = np.append(kept, 0), [slice(None)]
        self.points = given[kept]
        self.speeds, self.headings = (
            None if values is None else finite_array(name, values, (len(given),))[kept]
            for name, values in (("speeds", speeds), ("headings", headings))
        )
        self._legs = [
            Leg(self.points[span], None if self.speeds is None else self.speeds[span], self.closed)
            for span in spans
        ]
        self._starts = np.cumsum([0, *(leg.length for leg in self._legs)])
        self.length = float(self._starts[-1])
        self._reversed = _stated_reversals(self.points, spans, self.headings, self.speeds)
        self._leg = 0
        self._sample: int | None = None

    def holds_at(self, settings: Settings, time: float) -> bool:
        return not settings.plan_timeout or time - self.stamp <= settings.plan_timeout

    def unmet(self, settings: Settings) -> str:
        if self._direction(settings) < 0 and speed_limits(settings)[0] >= 0:
            return "the path goes on in reverse, which input_lower forbids"
        return ""

    def resume(self, earlier: "Path") -> None:
        """Go on from where the vehicle was on an earlier path, if this is the same one again."""
        if np.array_equal(earlier.points, self.points):
            self._leg, self._sample = earlier._leg, earlier._sample

    def reference(self, settings: Settings, time: float, state: np.ndarray) -> Reference:
        rows, place = blank_reference(settings, Guide.PATH), self.locate(state)
        leg, direction = self._legs[self._leg], self._direction(settings)
        spacing = max(1.25 * settings.speed * settings.control_period, 1e-3)
        along = leg.fold(
            place - self._starts[self._leg] + spacing * np.arange(settings.periods + 1)
        )
        x, y, courses, curvatures = (
            np.interp(along, leg.distances, column)
            for column in (*leg.places, leg.courses, leg.curvatures)
        )
        speeds = np.full(len(along), settings.speed)
        if leg.speeds is not None:
            speeds = np.minimum(
                speeds, np.interp(along, leg.distances, leg.speeds).clip(_LEAST_SPEED)
            )
        if self.closed:
            # Past the start of a lap, the course has jumped by whole turns.
            courses[1:] -= math.tau * np.cumsum(np.rint((courses[1:] - courses[:-1]) / math.tau))
        else:
            left = np.maximum(leg.length - _ARRIVED - along, 0)
            speeds = np.minimum(speeds, np.sqrt(2 * _DECELERATION * left))
        rows.states[:, 0], rows.states[:, 1] = x, y
        rows.states[:, 2] = courses + np.pi * (direction < 0)
        rows.twists[:, 0], rows.twists[:, 1] = direction * speeds, speeds * curvatures
        return rows._replace(spacing=np.float64(spacing))

    def locate(self, state: np.ndarray) -> float:
        """Return the distance along the path of the point abreast of `state`, and move on to it."""
        sample = None if self._sample is None else self._follow(self._sample, state)
        if sample is None:
            self._leg, sample = self._nearest_pass(state)
        along = self._legs[self._leg].abreast(sample, state)
        if along > self._legs[self._leg].length - _AT_CUSP and self._leg + 1 < len(self._legs):
            self._leg, sample, along = self._leg + 1, 0, 0.0
        self._sample = sample
        return float(self._starts[self._leg] + along)

    def _follow(self, last: int, state: np.ndarray) -> int | None:
        """Return the nearest sample close to the last one, or None if the vehicle is far away."""
        leg = self._legs[self._leg]
        gap, count = math.dist(leg.places[:, last], state[:2]), len(leg.distances)
        window = min(max(_WINDOW_PER_GAP * gap, _LEAST_WINDOW), _MOST_WINDOW)
        reach = int(min(window / leg.step, count)) + 1
        near = last + np.arange(-reach, reach + 1)
        near = near % count if leg.closed else np.clip(near, 0, count - 1)
        gaps = leg.gaps(near, state)
        return int(near[gaps.argmin()]) if gaps.min() < _MOST_WINDOW else None

    def _nearest_pass(self, state: np.ndarray) -> tuple[int, int]:
        gaps = [leg.gaps(slice(None), state) for leg in self._legs]
        if not self.closed and gaps[0][0] < min(min(map(np.min, gaps)), _NEAR_START) + _NEAR_START:
            return 0, int(gaps[0][: int(2 * _NEAR_START / self._legs[0].step) + 1].argmin())
        costs = [
            own - _HEADING_WORTH * np.cos(leg.courses + np.pi * backwards - state[2])
            for own, leg, backwards in zip(
                gaps, self._legs, self._reversed or [False] * len(gaps), strict=True
            )
        ]
        # Of two passes that are as good, the earlier comes first.
        best = min(map(np.min, costs)) + _ARRIVED
        index = next(i for i, own in enumerate(costs) if own.min() <= best)
        return index, int(costs[index].argmin())

    def _direction(self, settings: Settings) -> int:
        if self._reversed is not None:
            return -1 if self._reversed[self._leg] else 1
        return -1 if self._leg % 2 and not can_pivot(settings) else 1


def _stated_reversals(
    points: np.ndarray, spans: list[slice], headings: np.ndarray | None, speeds: np.ndarray | None
) -> list[bool] | None:
    """Return whether each leg is driven in reverse, or None if the path does not say."""
    if speeds is not None and np.any(speeds < 0):
        return [bool(speeds[span].sum() < 0) for span in spans]
    # Headings that were never set are all zero, but for the goal's.
    if headings is None or len(points) < 2 or (len(spans) == 1 and not headings[:-1].any()):
        return None
    if np.mean(np.abs(alignment(points, headings)) > _ALIGNED) < _ALIGNED_SHARE:
        return None
    return [bool(alignment(points[span], headings[span]).sum() < 0) for span in spans]


def _is_closed(points: np.ndarray) -> bool:
    """Does it end on its start, or one ordinary step short of it and heading there?"""
    if len(points) < 4:
        return False
    closing = points[0] - points[-1]
    gap, steps = np.hypot(*closing), np.diff(distances_along(points))
    if gap < 1e-6:
        return True
    aligned = all(
        np.dot(closing, step) > 0.5 * gap * np.hypot(*step)
        for step in (points[1] - points[0], points[-1] - points[-2])
    )
    return bool(aligned and gap <= 2 * steps.max())
