"""Returns that a sensor saw and no longer sees. Each stays until a beam shows its place empty."""

import math

import numpy as np

from linrax_ros.safety.obstacles.beams import Beams
from linrax_ros.safety.obstacles.cover import Cover, FixedCover, standing
from linrax_ros.safety.obstacles.points import cover_points, group_by_cell
from linrax_ros.safety.obstacles.scan import impassable_gap
from linrax_ros.safety.pose import Pose
from linrax_ros.safety.settings import Settings

MOST_POINTS = 3000
# Metres of drift at which a return is forgotten. It would swell through the wall that hides it.
MOST_DRIFT = 0.25
# Returns within a cell of this many metres become one. The cell doubles until few enough are left.
_CELL = 0.02
_TOLERANCE_PER_METRE = 0.01  # of distance from the vehicle, where a coarser cover costs nothing
_POINT = np.dtype([("place", complex), ("radius", float), ("drift", float)])


class RememberedReturns:
    """One layer's returns. Those of each source's newest scan have a cover of their own."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._older = np.empty(0, _POINT)
        self._newest: dict[str, np.ndarray] = {}
        self._cover: Cover | None = None
        self._thinned = 0

    @property
    def places(self) -> np.ndarray:
        return self._older["place"]

    def add(self, source: str, beams: Beams) -> np.ndarray:
        """Take a scan. Return its depths, with 0 where a return may hide inside `range_min`."""
        known = np.concatenate([self._older, self._newest.get(source, self._older[:0])])
        before, distances = beams.locate(beams.base.inverse().place_complex(known["place"]))
        radii = known["radius"] + known["drift"]
        too_near = distances < beams.scan.range_min + beams.error
        depths = _masked(
            beams, before[too_near], radii[too_near] / np.maximum(distances[too_near], 1e-3)
        )

        # A point goes if both beams beside it passed it, or ended at it and so replace it.
        pairs = np.minimum(depths, np.append(depths[1:], depths[0] * beams.goes_round))
        ended = beams.hit[before] * (radii + sum(beams.blur(before, distances)))
        shown = (pairs[before] > np.maximum(distances - ended, 0)) & ~too_near
        in_range = distances < self.settings.memory_range
        self._older, self._cover = known[in_range & ~shown], None
        if len(self._older) > min(1.25 * self._thinned + 100, MOST_POINTS):
            self._thin(complex(*beams.base[:2]))

        hits = np.flatnonzero(beams.hit & (depths < self.settings.memory_range))
        along, across, any_way = beams.blur(hits, depths[hits])
        newest = self._newest[source] = np.zeros(len(hits), _POINT)
        places = beams.origins[hits] + depths[hits] * beams.directions[hits]
        newest["place"] = beams.base.place_complex(places)
        newest["radius"] = np.hypot(along, across) + any_way
        return depths

    def drift(self, position: complex, metres: float, radians: float) -> None:
        """Allow for odometry having erred by this much, with the vehicle at `position`."""
        for points in (self._older, *self._newest.values()):
            points["drift"] += metres + radians * np.abs(points["place"] - position)
        self.keep(self._older["drift"] < MOST_DRIFT)
        self._cover = None

    def keep(self, kept: np.ndarray) -> None:
        """Forget all but these of `places`."""
        if not kept.all():
            self._older, self._cover = self._older[kept], None

    def cover(self, vehicle: Pose) -> Cover:
        if self._cover is None:
            points = self.places - complex(vehicle.x, vehicle.y)
            tolerances = self.settings.scan_error + _TOLERANCE_PER_METRE * np.abs(points)
            radii = self._older["radius"] + self._older["drift"]
            # Even its diagonal is too narrow to pass.
            cell = math.sqrt(2) * impassable_gap(self.settings)
            capsules = standing(cover_points(points, radii, tolerances, cell))
            self._cover = FixedCover(Pose(vehicle.x, vehicle.y).place_capsules(capsules))
        return self._cover

    def _thin(self, sensor: complex) -> None:
        """Let the oldest point of each cell stand for all of them."""
        points, cell = self._older, _CELL
        while True:
            order, starts, owners = group_by_cell(points["place"] - np.round(sensor), cell)
            if len(starts) <= 0.8 * MOST_POINTS:
                break
            cell *= 2
        points = points[order]
        kept = points[starts]
        reaches = (
            np.abs(points["place"] - kept["place"][owners]) + points["radius"] + points["drift"]
        )
        kept["drift"] = np.minimum.reduceat(points["drift"], starts)
        kept["radius"] = np.maximum.reduceat(reaches, starts) - kept["drift"]
        self._older, self._thinned = kept, len(kept)


def _masked(beams: Beams, blocked: np.ndarray, half_angles: np.ndarray) -> np.ndarray:
    """Many drivers report a return inside `range_min` as none, which must not pass for free."""
    if not len(blocked):
        return beams.depths
    count = len(beams.depths)
    widths = (
        np.ceil(np.minimum(half_angles, math.pi / 2) / beams.spacing).astype(int).clip(0, count)
    )
    # Three turns in a row, so that a span may run over either end.
    marks = np.bincount(blocked - widths + count, minlength=3 * count + 2)
    marks -= np.bincount(blocked + widths + count + 2, minlength=3 * count + 2)
    spans = np.cumsum(marks)[: 3 * count].reshape(3, count) > 0
    hidden = spans.any(axis=0) if beams.goes_round else spans[1]
    return np.where(hidden & ~beams.hit, 0.0, beams.depths)
