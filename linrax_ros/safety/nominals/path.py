"""A nominal given as points, followed at a set speed."""

import numpy as np
from numpy.typing import ArrayLike

from linrax_ros.safety.arrays import finite_array
from linrax_ros.safety.nominals.base import blank_reference
from linrax_ros.safety.problem import Guide, Reference
from linrax_ros.safety.settings import Settings

_RESOLUTION, _MOST_SAMPLES = 0.05, 200_000
_SMOOTHING = 0.3  # metres on either side over which heading and curvature are taken
_SEARCH = 2.0  # metres around the last place in which the vehicle is looked for
_DECELERATION = 1.0  # m/s^2 towards an open path's end
_ARRIVED = 0.03


class Path:
    """Points (P, 2) in any spacing. One that comes back to its start is driven round and round.

    It remembers where on it the vehicle last was, so that it may cross itself.
    """

    def __init__(self, points: ArrayLike, stamp: float = 0) -> None:
        self.stamp = stamp
        given = finite_array("path", points, (None, 2))
        given = given[np.r_[True, _lengths(given) > 1e-9]]
        self.closed = _is_closed(given)
        self.points = np.vstack([given, given[:1]]) if self.closed else given
        knots = np.r_[0, np.cumsum(_lengths(self.points))]
        self.length = float(knots[-1])

        count = int(np.clip(self.length / _RESOLUTION, 1, _MOST_SAMPLES)) + 1
        self._distances = np.linspace(0, self.length, count)

        def places(shift: float) -> np.ndarray:
            along = self._fold(self._distances + shift)
            return np.array([np.interp(along, knots, column) for column in self.points.T])

        before, self._places, after = places(-_SMOOTHING), places(0), places(_SMOOTHING)
        self._headings = np.unwrap(np.arctan2(*(after - before)[::-1]))
        step = max(self._distances[1], 1e-9)
        self._curvatures = np.gradient(self._headings, step)
        self._window = np.arange(
            -int(min(_SEARCH / step, count)) - 1, int(min(_SEARCH / step, count)) + 2
        )
        self._last_sample: int | None = None

    def holds_at(self, settings: Settings, time: float) -> bool:
        return not settings.plan_timeout or time - self.stamp <= settings.plan_timeout

    def reference(self, settings: Settings, time: float, state: np.ndarray) -> Reference:
        rows = blank_reference(settings, Guide.PATH)
        spacing = max(1.25 * settings.speed * settings.control_period, 1e-3)
        along = self._fold(self.locate(state) + spacing * np.arange(settings.periods + 1))
        x, y, headings, curvatures = (
            np.interp(along, self._distances, column)
            for column in (*self._places, self._headings, self._curvatures)
        )
        speeds = np.full(len(along), settings.speed)
        if self.closed:
            headings = np.unwrap(headings)
        else:
            left = np.maximum(self.length - _ARRIVED - along, 0)
            speeds = np.minimum(speeds, np.sqrt(2 * _DECELERATION * left))
        rows.states[:, 0], rows.states[:, 1], rows.states[:, 2] = x, y, headings
        rows.twists[:, 0], rows.twists[:, 1] = speeds, speeds * curvatures
        return rows._replace(spacing=np.float64(spacing))

    def locate(self, state: np.ndarray) -> float:
        """Return the distance along the path of the point abreast of `state`."""
        count = len(self._distances)
        if self._last_sample is not None:
            near = self._last_sample + self._window
            near = near % count if self.closed else np.clip(near, 0, count - 1)
            gaps = np.hypot(*(self._places[:, near] - state[:2, None]))
            self._last_sample = int(near[gaps.argmin()]) if gaps.min() < _SEARCH else None
        if self._last_sample is None:
            # Where the path passes twice, take the pass that points the vehicle's way.
            gaps = np.hypot(*(self._places - state[:2, None]))
            self._last_sample = int(np.argmin(gaps - 0.2 * np.cos(self._headings - state[2])))
        sample = self._last_sample
        (dx, dy), heading = state[:2] - self._places[:, sample], self._headings[sample]
        ahead = dx * np.cos(heading) + dy * np.sin(heading)
        return float(self._fold(self._distances[sample] + ahead))

    def _fold(self, along: np.ndarray) -> np.ndarray:
        return along % self.length if self.closed else np.clip(along, 0, self.length)


def _lengths(points: np.ndarray) -> np.ndarray:
    return np.hypot(*np.diff(points, axis=0).T)


def _is_closed(points: np.ndarray) -> bool:
    """Does it end on its start, or one ordinary step short of it and heading there?"""
    if len(points) < 4:
        return False
    closing = points[0] - points[-1]
    gap, steps = np.hypot(*closing), _lengths(points)
    if gap < 1e-6:
        return True
    aligned = all(
        np.dot(closing, step) > 0.5 * gap * np.hypot(*step)
        for step in (points[1] - points[0], points[-1] - points[-2])
    )
    return bool(aligned and gap <= 2 * steps.max())
