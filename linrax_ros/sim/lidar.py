"""A simulated lidar: exact ranges to a scenario's obstacles and map cells."""

import numpy as np

from linrax_ros.safety.obstacles.scan import Scan
from linrax_ros.sim.world import World

SCAN_INTERVAL = 0.05  # seconds
BEAMS = 720
_RANGE_MIN, _RANGE_MAX = 0.05, 10.0


def take_scan(world: World, pose: np.ndarray, time: float, beams: int = BEAMS) -> Scan:
    """Return a full turn of beams from the pose (x, y, yaw)."""
    sensor, to_sensor = complex(*pose[:2]), np.exp(-1j * pose[2])
    angles = 2 * np.pi * (np.arange(beams) / beams - 0.5)
    outlines, radii = world.outlines_at(time)
    outlines = (outlines - sensor) * to_sensor
    sides = radii[:, None] * 1j * np.exp(1j * np.angle(np.diff(outlines)))
    walls = (world.wall_edges(pose[:2], _RANGE_MAX) - sensor) * to_sensor
    edges = np.concatenate([walls, outlines + sides, outlines - sides])
    rounded = radii > 0
    corners = _to_discs(outlines[rounded].ravel(), np.repeat(radii[rounded], 2), angles)
    ranges = np.minimum(corners, _to_edges(edges, angles))
    ranges = np.where(ranges < _RANGE_MIN, -np.inf, np.where(ranges > _RANGE_MAX, np.inf, ranges))
    return Scan(ranges, -np.pi, 2 * np.pi / beams, _RANGE_MIN, _RANGE_MAX)


def _to_discs(centres: np.ndarray, radii: np.ndarray, angles: np.ndarray) -> np.ndarray:
    half = np.arcsin(radii / np.maximum(np.abs(centres), radii))
    owners, beams = _spanned(np.angle(centres) - half, 2 * half, len(angles))
    along_beam = centres[owners] * np.exp(-1j * angles[beams])
    depth = np.sqrt(np.maximum(radii[owners] ** 2 - along_beam.imag**2, 0))
    return _nearest(beams, along_beam.real - depth, len(angles))


def _to_edges(edges: np.ndarray, angles: np.ndarray) -> np.ndarray:
    has_span = (edges[:, 0] != edges[:, 1]) & ((edges[:, 0].conj() * edges[:, 1]).imag != 0)
    first, second = edges[has_span].T
    span = np.angle(second * first.conj())
    owners, beams = _spanned(np.angle(first) + np.minimum(span, 0), np.abs(span), len(angles))
    across = (second - first)[owners].conj()
    distances = (first[owners] * across).imag / (np.exp(1j * angles[beams]) * across).imag
    return _nearest(beams, np.abs(distances), len(angles))


def _spanned(firsts: np.ndarray, spans: np.ndarray, total: int) -> tuple[np.ndarray, np.ndarray]:
    """Pair each shape with only the beams that it spans, from its first bearing on."""
    low = (firsts + np.pi) * total / (2 * np.pi)
    starts = np.ceil(low).astype(int)
    counts = np.floor(low + spans * total / (2 * np.pi)).astype(int) + 1 - starts
    owners = np.repeat(np.arange(len(firsts)), counts)
    beams = starts[owners] + np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
    return owners, beams % total


def _nearest(beams: np.ndarray, distances: np.ndarray, total: int) -> np.ndarray:
    ranges = np.full(total, np.inf)
    np.minimum.at(ranges, beams, distances)
    return ranges
