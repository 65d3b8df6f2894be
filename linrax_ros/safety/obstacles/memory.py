"""What the ranging sensors have shown so far: returns that are out of view, and free space."""

import math

import numpy as np
import shapely

from linrax_ros.safety.obstacles.beams import Beams
from linrax_ros.safety.obstacles.cover import Cover
from linrax_ros.safety.obstacles.footprint import footprint_at
from linrax_ros.safety.obstacles.remembered import RememberedReturns
from linrax_ros.safety.obstacles.scan import ScanCover
from linrax_ros.safety.obstacles.seen_space import KEPT_RANGE, Frontier, area_seen, merged
from linrax_ros.safety.pose import Pose
from linrax_ros.safety.settings import Settings

# Seconds between merges of free space. Stale free space is still free, so this costs no safety.
_MERGE_INTERVAL = 0.1
# Drift is booked after this many metres or radians, on top of what noise alone may seem to move.
_STRIDE = 0.05
# No vehicle moves by more metres or radians than this, plus the second for each second.
_JUMP, _FASTEST = 0.2, 10.0
_MOST_LAYERS = 64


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
                self._unmerged = {}
            for layer in self.layers.values():
                layer.drift(complex(*self._pose[:2]), metres, radians)

    def covers(self) -> list[Cover]:
        """Return the remembered returns as they are now. Later scans leave these unchanged."""
        if self._pose is None:
            return []
        return [layer.cover(self._pose) for layer in self.layers.values() if len(layer.places)]

    def frontier(self) -> Frontier | None:
        """Return the edge of the space seen to be free; None if no sensor shows free space."""
        if self._frontier is None and self._unmerged:
            self._merge()
        return self._frontier and self._frontier._replace(slack=self._slack)

    def tidy(self, now: float) -> None:
        """Merge the newest scans into the free space, if that is due. It takes milliseconds."""
        if self._unmerged and not 0 <= now - self._merged_at < _MERGE_INTERVAL - 1e-6:
            self._merged_at = now
            self._merge()

    @property
    def _kept_range(self) -> float:
        """The sensors' blind zone is kept even where nothing else is to be remembered."""
        settings = self._settings
        blind_zone = 2 * settings.footprint_radius + settings.start_clearance
        return max(min(KEPT_RANGE, settings.memory_range), blind_zone)

    def _merge(self) -> None:
        if self._pose is None:
            return
        settings, pose, scans = self._settings, self._pose, self._unmerged.values()
        self._unmerged = {}
        try:
            region = self._region_with(pose, [area_seen(*each) for each in scans])
            self._frontier, self._slack, self._starts = Frontier.of(region, 0.0), 0.0, False
        except shapely.errors.GEOSException:  # What was free before is still free.
            self._frontier = self._frontier or Frontier.of(shapely.Polygon(), 0.0)

        doubt = math.hypot(*settings.measurement_error[:2]) + settings.scan_error
        body = footprint_at(settings, pose, -doubt - settings.footprint_padding)
        for layer in self.layers.values():
            layer.keep(~shapely.contains_xy(body, layer.places.real, layer.places.imag))

    def _region_with(self, pose: Pose, fresh: list[shapely.Geometry]) -> shapely.Geometry:
        settings, position = self._settings, np.array(pose[:2])
        kept = self._frontier.region if self._frontier else shapely.Polygon()
        # It has just started, or was carried here. A nudge alone is not given that benefit.
        if self._starts or not shapely.contains_xy(kept, *position):
            room = settings.start_clearance * settings.stay_in_seen_space
            fresh = [*fresh, footprint_at(settings, pose, room)]
        return merged(kept, self._slack, position, self._kept_range, fresh)


def _apart(first: Pose, second: Pose) -> tuple[float, float]:
    """Return the metres and the radians between two poses."""
    return math.dist(first[:2], second[:2]), abs(math.remainder(first.yaw - second.yaw, math.tau))
