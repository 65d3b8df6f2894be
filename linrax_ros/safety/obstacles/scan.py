"""Covers a scan with capsules: all that its beams may have hit."""

import math
from collections.abc import Sequence

import numpy as np

from linrax_ros.safety.obstacles.beams import Beams, Scan
from linrax_ros.safety.obstacles.cover import standing
from linrax_ros.safety.obstacles.polylines import Blur, cover_blurred
from linrax_ros.safety.pose import Placement
from linrax_ros.safety.settings import Settings

__all__ = ["Scan", "ScanCover"]

_TOLERANCE = 0.015  # metres; less leaves more room, and makes more capsules
_LEAST_GAP = 0.1  # metres; returns that are nearer together form a wall, even for a tiny vehicle
_SHADOW_PIECES = 30


class ScanCover:
    """A `Cover` of a scan's returns. The inbox also remembers them, and the space before them.

    Args:
        sensor: where the sensor stood; see `Beams`.
        layer: sources with the same layer clear each other's remembered returns. Without one, only
            the source itself does, as another may look over or under what it saw.
        shows_free_space: whether what its beams passed through counts as seen to be free.
    """

    def __init__(
        self,
        scan: Scan,
        sensor: Placement | Sequence[Placement],
        settings: Settings,
        layer: str = "",
        shows_free_space: bool = True,
    ) -> None:
        self.beams = beams = Beams(scan, sensor, settings.scan_error)
        self.layer, self.shows_free_space = layer, shows_free_space
        # A sensor of short or narrow sight only adds obstacles, and must not confine the plan.
        limits_view = shows_free_space and scan.seen_to is None
        closed = settings.scan_shadows_block and limits_view
        capsules = [_cover_returns(beams, settings, closed), _cover_too_close(beams)]
        self._rows = beams.base.place_capsules(standing(np.concatenate(capsules)))
        doubt = (beams.position_errors + np.abs(beams.origins)).max() + beams.error
        self._reach = scan.reach * (1 - beams.skew) - doubt if limits_view else math.inf

    def rows(self, position: np.ndarray, reach: float, time: float) -> np.ndarray:
        return self._rows

    def sight(self, position: np.ndarray, time: float) -> float:
        return max(self._reach - math.dist(position, self.beams.base[:2]), 0.0)


def impassable_gap(settings: Settings) -> float:
    """Return the width of a gap that may be closed, as the vehicle cannot pass it anyway."""
    return max(settings.half_width, _LEAST_GAP)


def _cover_returns(beams: Beams, settings: Settings, closed: bool) -> np.ndarray:
    used = np.flatnonzero(beams.depths > 0 if closed else beams.hit)
    if not len(used):
        return np.empty((0, 5))
    if len(used) > 1 and beams.goes_round:
        used = np.append(used, used[0])
    distances, directions = beams.depths[used], beams.directions[used]
    if closed:
        used, offsets = _with_shadow_edges(used, distances * directions, beams.scan.reach)
        distances, directions = np.abs(offsets), np.exp(1j * np.angle(offsets))
    along, across, radii = beams.blur(used, distances)

    points = beams.origins[used] + distances * directions
    apart = (np.abs(np.diff(points)) >= impassable_gap(settings)) & (not closed)
    cuts = apart | _band_changes((radii + across) // _TOLERANCE)
    walls = _runs(cuts)
    walls[:-1, 1] += ~apart[cuts]
    return cover_blurred(points, walls, Blur(directions, along, across, radii), _TOLERANCE)


def _with_shadow_edges(
    beams: np.ndarray, offsets: np.ndarray, reach: float
) -> tuple[np.ndarray, np.ndarray]:
    """Add points along each long step, so that its near end stays thin."""
    counts = np.abs(np.diff(offsets)) // (reach / _SHADOW_PIECES) + 1
    places = np.append(0, counts.cumsum())
    every = np.arange(places[-1] + 1)
    return beams[np.searchsorted(places, every)], np.interp(every, places, offsets)


def _band_changes(bands: np.ndarray) -> np.ndarray:
    """Return where to cut a long wall, since a capsule takes its farthest return's radius.

    Noise crosses one boundary back and forth, so only the first of such crossings counts.
    """
    changes = bands[1:] != bands[:-1]
    crossings = np.flatnonzero(changes)
    boundaries = (bands[1:] + bands[:-1])[crossings]
    changes[crossings[1:]] = boundaries[1:] != boundaries[:-1]
    return changes


def _cover_too_close(beams: Beams) -> np.ndarray:
    """Cover each -inf beam out to `range_min`, in bundles no wider than the tolerance allows."""
    used, length = (
        np.flatnonzero(beams.scan.ranges == -math.inf),
        beams.scan.range_min + beams.error,
    )
    if not len(used):
        return np.empty((0, 5))
    beam_width = length * beams.spacing
    bundles = used * beam_width // max(2 * _TOLERANCE, beam_width)
    first, last = used[_runs(bundles[1:] != bundles[:-1])].T
    origins = beams.origins[first]
    tips = origins + length * np.exp(0.5j * (beams.angles[first] + beams.angles[last]))
    doubt = beams.position_errors.max() + length * (beams.yaw_errors.max() + beams.skew)
    travel = np.abs(np.diff(beams.origins)).max(initial=0.0)
    radii = (last - first + 1) * beam_width / 2 + (last - first) * travel + doubt
    return np.column_stack([origins.real, origins.imag, tips.real, tips.imag, radii])


def _runs(breaks: np.ndarray) -> np.ndarray:
    """Return rows (first, last) of indices, given whether a run ends between each two items."""
    ends = np.flatnonzero(breaks)
    return np.column_stack([np.append(0, ends + 1), np.append(ends, len(breaks))])
