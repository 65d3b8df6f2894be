"""What the ranging sensors have shown so far: returns that are out of view, and free space."""

import math
from concurrent.futures import Executor, Future
from typing import NamedTuple

import numpy as np
import shapely

from linrax_ros.safety.obstacles.beams import Beams
from linrax_ros.safety.obstacles.cover import Cover
from linrax_ros.safety.obstacles.footprint import footprint_at
from linrax_ros.safety.obstacles.remembered import RememberedReturns
from linrax_ros.safety.obstacles.scan import ScanCover
from linrax_ros.safety.obstacles.seen_space import (
    KEPT_RANGE,
    NOTHING_SEEN,
    Frontier,
    area_seen,
    merged,
)
from linrax_ros.safety.pose import Pose
from linrax_ros.safety.settings import Settings

# Seconds between merges of free space. Stale free space is still free, so this costs no safety.
_MERGE_INTERVAL = 0.1
# Drift is booked after this many metres or radians, on top of what noise alone may seem to move.
_STRIDE = 0.05
# No vehicle moves by more metres or radians than this, plus the second for each second.
_JUMP, _FASTEST = 0.2, 10.0
_MOST_LAYERS = 64


class _Merge(NamedTuple):
    """All that a merge reads, so that it can run on any thread."""

    settings: Settings
    pose: Pose
    kept: Frontier
    slack: float
    kept_range: float
    scans: list[tuple[Beams, np.ndarray]]
    starts: bool

    def run(self) -> Frontier | None:
        """Return the new edge, or None if the geometry failed."""
        settings, position = self.settings, np.array(self.pose[:2])
        try:
            fresh = [area_seen(*each) for each in self.scans]
            # It has just started, or was carried here. A nudge alone is not given that benefit.
            if self.starts or not self.kept.holds(position):
                room = settings.start_clearance * settings.stay_in_seen_space
                fresh.append(footprint_at(settings, self.pose, room))
            region = merged(self.kept.region, self.slack, position, self.kept_range, fresh)
            return Frontier.of(region, 0.0)
        except shapely.errors.GEOSException:
            return None


class ObstacleMemory:
    """Takes scans and odometry. Its size and the cost of each call are bounded."""

    def __init__(self, settings: Settings) -> None:
        self.layers: dict[str, RememberedReturns] = {}
        self._settings = settings
        self._frontier: Frontier | None = None
        self._pose: Pose | None = None
        self._booked: Pose | None = None
        self._slack, self._merged_at, self._stamp = 0.0, -math.inf, -math.inf
        self._starts = False
        self._unmerged: dict[str, tuple[Beams, np.ndarray]] = {}
        self._merging: tuple[_Merge, Future[Frontier | None]] | None = None

    def reconfigure(self, settings: Settings) -> None:
        self._starts |= settings.stay_in_seen_space and not self._settings.stay_in_seen_space
        self._settings = settings
        for layer in self.layers.values():
            layer.settings = settings

    def add(self, source: str, cover: ScanCover) -> None:
        name = cover.layer or source
        if name not in self.layers and len(self.layers) == _MOST_LAYERS:
            name = next(iter(self.layers))
        if name not in self.layers:
            self.layers[name] = RememberedReturns(self._settings)
        depths = self.layers[name].add(source, cover.beams)
        if cover.shows_free_space:
            self._unmerged[source] = cover.beams, depths

    def move(self, pose: Pose, stamp: float) -> None:
        """Take the newest odometry, and allow for its drift on the way there."""
        steps, seconds = _apart(pose, self._pose or pose), stamp - self._stamp
        if any(step > _JUMP + _FASTEST * seconds for step in steps):  # Odometry was reset.
            self.widen(*steps)
        self._stamp = stamp
        settings, self._pose, last = self._settings, pose, self._booked or pose
        metres, radians = _apart(pose, last)
        x, y, yaw = settings.measurement_error[:3]
        if metres > _STRIDE + 2 * math.hypot(x, y) or radians > _STRIDE + 2 * yaw:
            turned = settings.heading_drift * radians + settings.heading_drift_per_metre * metres
            self.widen(settings.position_drift * metres, turned)
            self._booked = pose
        else:
            self._booked = last

    def widen(self, metres: float, radians: float) -> None:
        """Allow for odometry having erred by this much since all that is remembered was seen."""
        if self._pose is not None:
            self._slack += metres + radians * self._kept_range
            if metres + radians > _JUMP / 2:  # Scans from before a jump must not pass for fresh.
                self._unmerged, self._merging = {}, None
            for layer in self.layers.values():
                layer.drift(complex(*self._pose[:2]), metres, radians)

    def covers(self) -> list[Cover]:
        """Return the remembered returns as they are now. Later scans leave these unchanged."""
        if self._pose is None:
            return []
        return [layer.cover(self._pose) for layer in self.layers.values() if len(layer.places)]

    def frontier(self) -> Frontier | None:
        """Return the edge of the space seen to be free; None if no sensor shows free space."""
        self._collect()
        if self._frontier is None and self._unmerged:
            self._merge(None)
        return self._frontier and self._frontier._replace(slack=self._slack)

    def tidy(self, now: float, executor: Executor | None = None) -> None:
        """Merge the newest scans into the free space, if that is due. It takes milliseconds.

        On an `executor`, the old free space stands until the merge is done.
        """
        self._collect()
        is_due = not 0 <= now - self._merged_at < _MERGE_INTERVAL - 1e-6
        if self._unmerged and is_due and not self._merging:
            self._merged_at = now
            self._merge(executor if self._frontier else None)

    @property
    def _kept_range(self) -> float:
        """The sensors' blind zone is kept even where nothing else is to be remembered."""
        settings = self._settings
        blind_zone = 2 * settings.footprint_radius + settings.start_clearance
        return max(min(KEPT_RANGE, settings.memory_range), blind_zone)

    def _merge(self, executor: Executor | None) -> None:
        if self._pose is None:
            return
        settings, pose, scans = self._settings, self._pose, list(self._unmerged.values())
        doubt = math.hypot(*settings.measurement_error[:2]) + settings.scan_error
        body = footprint_at(settings, pose, -doubt - settings.footprint_padding)
        for layer in self.layers.values():
            layer.keep(~shapely.contains_xy(body, layer.places.real, layer.places.imag))

        kept = self._frontier or NOTHING_SEEN
        merge = _Merge(settings, pose, kept, self._slack, self._kept_range, scans, self._starts)
        self._unmerged = {}
        if executor:  # This comes last, as the merge then competes for the interpreter.
            self._merging = merge, executor.submit(merge.run)
        else:
            self._take(merge, merge.run())

    def _collect(self) -> None:
        if self._merging and self._merging[1].done():
            (merge, future), self._merging = self._merging, None
            self._take(merge, future.result())

    def _take(self, merge: _Merge, frontier: Frontier | None) -> None:
        """Drift that was booked since the merge began applies to its result too."""
        if frontier is None:  # What was free before is still free.
            self._frontier = self._frontier or NOTHING_SEEN
            return
        self._frontier, self._slack = frontier, self._slack - merge.slack
        self._starts &= not merge.starts


def _apart(first: Pose, second: Pose) -> tuple[float, float]:
    """Return the metres and the radians between two poses."""
    return math.dist(first[:2], second[:2]), abs(math.remainder(first.yaw - second.yaw, math.tau))
