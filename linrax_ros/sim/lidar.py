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
    backwards = np.exp(-1j * angles)
    edges, ranges = [world.wall_edges(pose[:2], _RANGE_MAX)], np.full(beams, np.inf)
    for obstacle in world.obstacles_at(time):
        rows = obstacle.rows()
        ends = rows[:, 0:4:2] + 1j * rows[:, 1:4:2]
        side = obstacle.radius * 1j * np.exp(1j * np.angle(np.diff(ends)))
        edges += [ends + side, ends - side]
        if obstacle.radius:
            centres = (obstacle.corners @ [1, 1j] - sensor) * to_sensor
            ranges = np.minimum(ranges, _to_discs(centres, obstacle.radius, backwards))
    ranges = np.minimum(ranges, _to_edges((np.concatenate(edges) - sensor) * to_sensor, angles))
    ranges = np.where(ranges < _RANGE_MIN, -np.inf, np.where(ranges > _RANGE_MAX, np.inf, ranges))
    return Scan(ranges, -np.pi, 2 * np.pi / beams, _RANGE_MIN, _RANGE_MAX)


def _to_discs(centres: np.ndarray, radius: float, backwards: np.ndarray) -> np.ndarray:
    along_beam = centres[:, None] * backwards
    depth = radius**2 - along_beam.imag**2
    hits = (depth > 0) & (along_beam.real > 0)
    return np.where(hits, along_beam.real - np.sqrt(np.abs(depth)), np.inf).min(axis=0)


def _to_edges(edges: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Each edge (E, 2) is tried only against the beams that its ends span."""
    first, second = edges[(edges[:, 0].conj() * edges[:, 1]).imag != 0].T
    total = len(angles)
    span = np.angle(second * first.conj())
    low = (np.angle(first) + np.minimum(span, 0) + np.pi) * total / (2 * np.pi)
    starts = np.ceil(low).astype(int)
    counts = np.floor(low + np.abs(span) * total / (2 * np.pi)).astype(int) + 1 - starts
    owners = np.repeat(np.arange(len(first)), counts)
    beams = (starts[owners] + np.arange(len(owners)) - (counts.cumsum() - counts)[owners]) % total
    across = (second - first)[owners].conj()
    distances = (first[owners] * across).imag / (np.exp(1j * angles[beams]) * across).imag
    ranges = np.full(total, np.inf)
    np.minimum.at(ranges, beams, np.abs(distances))
    return ranges
