"""Finds the returns that are no obstacle: the robot itself, masked sectors and lone specks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
import shapely

from linrax_ros.safety.obstacles.beams import Beams, Scan
from linrax_ros.safety.obstacles.windows import Edge, least_within
from linrax_ros.safety.settings import Settings

_STANDS_OUT = 0.1  # metres by which a speck is nearer than what lies beside it
# Only specks within these metres turn a vehicle. More than this many in a scan are a fence.
_NEAR, _MOST_SPECKS = 3.0, 8
_SAME_SURFACE = 0.1  # metres between neighbouring returns


def in_sectors(bearings: np.ndarray, sectors: Sequence[float]) -> np.ndarray:
    """`sectors` are pairs of angles, each anticlockwise from the first to the second."""
    inside = np.zeros(len(bearings), bool)
    for start, end in zip(sectors[::2], sectors[1::2], strict=True):
        width = end - start if end >= start else (end - start) % math.tau
        inside |= (bearings - start) % math.tau <= width
    return inside


def lone_returns(ranges: np.ndarray, increment: float, min_beams: int) -> np.ndarray:
    """Which returns stand out on fewer than `min_beams`? Beside an unknown beam, none does."""
    if min_beams == 1:
        return np.zeros(len(ranges), bool)
    known = np.where(ranges > 0, ranges, 0.0)
    goes_round = abs(increment) * (len(ranges) + 1) >= math.tau
    count, reach = len(known), min_beams - 1
    if goes_round:
        padded = known.take(np.arange(-reach, count + reach), mode="wrap")
    else:
        padded = np.concatenate([np.zeros(reach), known, np.zeros(reach)])
    # Of each run of `min_beams` that holds a beam, the farthest return; then the nearest of those.
    farthest = reduce(np.maximum, (padded[i : i + count + reach] for i in range(min_beams)))
    behind = reduce(np.minimum, (farthest[i : i + count] for i in range(min_beams)))
    return (known > 0) & (behind > known + _STANDS_OUT)


def without_new_specks(scan: Scan, now: Callable[[], Beams], before: Callable[[], Beams]) -> Scan:
    """Make unknown each near, lone return whose place the scan `before` showed to be empty.

    Whatever stands still, and is no thinner than the gap between beams, was hit then too.
    """
    lone = lone_returns(scan.ranges, scan.angle_increment, 2) & (scan.ranges < _NEAR)
    if not 0 < np.count_nonzero(lone) <= _MOST_SPECKS:
        return scan
    beams, earlier, ranges = now(), before(), scan.ranges.copy()
    specks = np.flatnonzero(lone)
    places = beams.origins[specks] + ranges[specks] * beams.directions[specks]
    nearest, distances = earlier.locate(
        earlier.base.inverse().then(beams.base).place_complex(places)
    )
    doubts = sum(beams.blur(specks, ranges[specks])) + sum(earlier.blur(nearest, distances))
    edge: Edge = "wrap" if earlier.goes_round else "constant"
    for speck, beam, distance, doubt in zip(
        specks, nearest, distances, np.asarray(doubts), strict=True
    ):
        if distance > earlier.scan.range_min + doubt:
            half = math.ceil(math.asin(doubt / distance) / abs(earlier.scan.angle_increment)) + 1
            if least_within(earlier.depths, half, edge)[beam] > distance + doubt:
                ranges[speck] = math.nan
    return replace(scan, ranges=ranges)


def inside_body(points: np.ndarray, settings: Settings, error: float) -> np.ndarray:
    """Which complex points, in the vehicle's frame, lie over `error` inside the footprint?

    Padding is room around the vehicle, so it does not count.
    """
    inside = np.abs(points) < settings.footprint_radius - error
    if settings.footprint and inside.any():
        body = shapely.MultiPoint(settings.footprint).convex_hull.buffer(-error)
        inside[inside] = shapely.contains_xy(body, points[inside].real, points[inside].imag)
    return inside


def own_returns(points: np.ndarray, settings: Settings, error: float) -> np.ndarray:
    """Which of these returns, in beam order and NaN where there is none, are the robot itself?

    A footprint is larger than its robot, so a surface that runs on out of it is an obstacle.
    """
    inside = inside_body(points, settings, error)
    if not inside.any():
        return inside
    joined = np.abs(points - np.roll(points, 1)) < _SAME_SURFACE
    surfaces = np.cumsum(~joined)
    if joined[0]:
        surfaces[surfaces == 0] = surfaces[-1]
    return inside & ~np.isin(surfaces, surfaces[~inside])
