"""The space that sensors have seen to be free, as a polygon. All else is unseen."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from linrax_ros.safety.obstacles.beams import Beams
from linrax_ros.safety.obstacles.cover import standing
from linrax_ros.safety.obstacles.windows import Edge, least_within

# Metres from the vehicle to which free space is kept once it is out of view. Heading drift eats
# into all of it by this lever.
KEPT_RANGE = 4.0
_FARTHEST_SEEN = 20.0  # metres; no plan is longer, and far returns make many corners
_MOST_CORNERS = 600
_LEAST_TOLERANCE = 0.01  # metres by which a scan's outline is simplified
# Up to this many beams in a row may tell nothing, and are taken to have seen as their neighbours.
_MOST_DROPOUTS = 2
_LEAST_AREA = 1e-3  # square metres of a separate piece
_CRUMB = 10  # tolerances; a piece that is narrower goes when the outline is simplified
_MITRE = {"join_style": "mitre", "mitre_limit": 1.5}  # adds no corners, and errs inwards


class Frontier(NamedTuple):
    """A `Cover` of the edge of a free region, grown by `slack` metres.

    Three threads read it. Even a query writes to a GEOS geometry, so they share none.
    """

    region_wkb: bytes
    edges: np.ndarray
    slack: float

    @classmethod
    def of(cls, region: shapely.Geometry, slack: float) -> "Frontier":
        rings = shapely.get_rings(shapely.get_parts(region))
        points, owners = shapely.get_coordinates(rings, return_index=True)
        edges = np.column_stack([points[:-1], points[1:], np.zeros(len(points[1:]))])
        return cls(shapely.to_wkb(region), standing(edges[owners[:-1] == owners[1:]]), slack)

    @property
    def region(self) -> shapely.Geometry:
        """A copy, for the caller alone."""
        return shapely.from_wkb(self.region_wkb)

    def holds(self, position: np.ndarray) -> bool:
        """Is the position in the region? Then a ray from it crosses an odd number of edges."""
        ax, ay, bx, by = (self.edges[:, :4] - np.tile(position, 2)).T
        crosses = ((ay > 0) != (by > 0)) & ((ax * by > ay * bx) == (by > ay))
        return bool(np.count_nonzero(crosses) % 2)

    def including(self, area: shapely.Geometry) -> "Frontier":
        return Frontier.of(shapely.union(self.region, area), self.slack)

    def rows(self, position: np.ndarray, reach: float, time: float) -> np.ndarray:
        return self.edges + self.slack * (np.arange(8) == 4)

    def sight(self, position: np.ndarray, time: float) -> float:
        return math.inf if self.holds(position) else 0.0


NOTHING_SEEN = Frontier.of(shapely.Polygon(), 0.0)


def merged(
    kept: shapely.Geometry, drift: float, position: np.ndarray, reach: float, fresh: list
) -> shapely.Geometry:
    """Return what `drift` metres leave of `kept` near `position`, with the `fresh` areas."""
    kept = shapely.intersection(kept, shapely.Point(position).buffer(reach, quad_segs=3))
    tolerance = _LEAST_TOLERANCE / 2
    while shapely.get_num_coordinates(kept) > _MOST_CORNERS:
        # Simplifying keeps every hole, but shrinking merges them.
        kept = shapely.buffer(kept, -tolerance, **_MITRE)
        kept, drift, tolerance = kept.simplify(tolerance), drift + tolerance, 2 * tolerance
        kept = _larger_pieces(kept, max(_LEAST_AREA, (_CRUMB * tolerance) ** 2))
    region = shapely.buffer(kept, -drift, **_MITRE) if drift else kept
    for area in fresh:
        region = shapely.union(region, area)
    return _larger_pieces(region, _LEAST_AREA)


def area_seen(beams: Beams, depths: np.ndarray) -> shapely.Geometry:
    """Return the area that a scan's beams swept, beyond `range_min` and up to these depths.

    Where they ended on something it reaches that return, whose own cover allows for its error.
    """
    scan, round_ = beams.scan, beams.goes_round
    edge: Edge = "wrap" if round_ else "constant"
    depths = _without_dropouts(np.minimum(depths, _FARTHEST_SEEN), edge)
    # A wrong yaw turns each shadow's edge, and between two beams it may lie anywhere.
    turn = (beams.yaw_errors.max() + beams.skew) / abs(scan.angle_increment)
    reach = min(math.ceil(turn), len(depths)) + 1
    nearest = least_within(depths, reach, edge)
    tolerance = max(beams.error, _LEAST_TOLERANCE)
    doubt = tolerance + beams.position_errors.max()
    on_return = least_within(np.where(beams.hit, depths, np.inf), reach, "wrap") == nearest
    nearest = np.where(on_return, nearest + doubt, nearest * (1 - beams.skew) - beams.error)
    # The sliver that is left where nothing was seen vanishes as the area shrinks.
    nearest = np.maximum(nearest, scan.range_min + 2e-3)

    outer = beams.origins + nearest * beams.directions
    inner = beams.origins + (scan.range_min + 1e-3) * beams.directions
    if round_ and abs(beams.angles[-1] - beams.angles[0]) > math.tau - beams.spacing / 2:
        within = np.abs(beams.angles - beams.angles[0]) < math.tau - beams.spacing / 2
        outer, inner = outer[within], inner[within]
    outer, inner = (
        _simplified(beams.base.place_complex(side), tolerance) for side in (outer, inner)
    )
    if round_:
        area = shapely.difference(_polygon(outer), shapely.MultiPoint(inner).convex_hull)
    else:
        area = _polygon(np.concatenate([outer, inner[::-1]]))
    return shapely.buffer(area, -doubt, **_MITRE)


def _without_dropouts(depths: np.ndarray, edge: Edge) -> np.ndarray:
    blank = depths == 0
    if not blank.any():
        return depths
    half = _MOST_DROPOUTS // 2
    in_long_run = ~least_within(~least_within(blank, half, edge), half, "edge")
    beside = least_within(np.where(blank, np.inf, depths), _MOST_DROPOUTS, "edge")
    return np.where(blank & ~in_long_run & np.isfinite(beside), beside, depths)


def _simplified(points: np.ndarray, tolerance: float) -> np.ndarray:
    if len(points) < 3:
        return np.column_stack([points.real, points.imag])
    line = shapely.linestrings(points.real, points.imag)
    return shapely.get_coordinates(shapely.simplify(line, tolerance, preserve_topology=False))


def _polygon(corners: np.ndarray) -> shapely.Geometry:
    if len(corners) < 3:
        return shapely.Polygon()
    polygon = shapely.polygons(corners)
    # Simplifying may cross two edges of a thin spike.
    return polygon if polygon.is_valid else _larger_pieces(shapely.make_valid(polygon), 0)


def _larger_pieces(geometry: shapely.Geometry, least_area: float) -> shapely.Geometry:
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > least_area]))
