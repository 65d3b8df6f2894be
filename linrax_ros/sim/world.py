"""The simulated truth about obstacles. It shares no geometry with the filter that it judges."""

import dataclasses
import math
from functools import cached_property

import numpy as np
import shapely

from linrax_ros.files import MapImage
from linrax_ros.safety import Obstacle
from linrax_ros.sim.scenario import Scenario


class World:
    """A scenario's obstacles and map. Moving obstacles are off their stated velocity in full."""

    def __init__(self, scenario: Scenario, random: np.random.Generator) -> None:
        self._obstacles, self._settings = scenario.obstacles, scenario.settings
        self._shapes = np.array([each.shape for each in self._obstacles], dtype=object)
        self._radii = np.array([each.radius for each in self._obstacles])
        errors = np.array([each.velocity_error for each in self._obstacles])
        errors = errors * np.exp(2j * np.pi * random.random(len(errors)))
        stated = np.array([each.velocity for each in self._obstacles]).reshape(-1, 2)
        self._velocities = stated + np.stack([errors.real, errors.imag], axis=1)
        self.moves = bool(self._velocities.any())
        image, unknown = scenario.map, scenario.settings.unknown_is_obstacle
        self._walls = None if image is None else _Walls(image, unknown)

    def obstacles_at(self, time: float) -> list[Obstacle]:
        """Return the obstacles where they truly are, with their stated velocities."""
        if not self.moves:
            return list(self._obstacles)
        return [
            dataclasses.replace(each, points=each.corners + time * velocity)
            for each, velocity in zip(self._obstacles, self._velocities, strict=True)
        ]

    def outlines_at(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the ends (E, 2) of the obstacles' edges, as complex numbers, and their radii."""
        rows, velocities = self._edges
        return rows[:, 0:4:2] + 1j * rows[:, 1:4:2] + time * velocities[:, None], rows[:, 4]

    @cached_property
    def _edges(self) -> tuple[np.ndarray, np.ndarray]:
        rows = [each.rows() for each in self._obstacles]
        velocities = np.repeat(self._velocities @ [1, 1j], np.array(list(map(len, rows)), int))
        return np.concatenate([np.empty((0, 8)), *rows]), velocities

    def approach(self, passed: np.ndarray, times: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the least clearance of states (P, n), and the way to danger from the last."""
        probes = passed[-1] + 1e-3 * np.eye(2, passed.shape[1])
        gaps = self.clearances(np.r_[passed, probes], np.r_[times, times[-1], times[-1]])
        danger = gaps[-3] - gaps[-2:] if np.isfinite(gaps).all() else np.zeros(2)
        return float(gaps[:-2].min()), danger

    def clearances(self, states: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the footprint's gap to the nearest obstacle, in each state (P, n) at its time."""
        settings = self._settings
        if not settings.footprint:
            return self.distances(states[:, :2], times) - settings.footprint_radius
        turned = np.exp(1j * states[:, 2:3]) * (np.array(settings.footprint) @ [1, 1j])
        corners = np.stack([turned.real, turned.imag], axis=-1) + states[:, None, :2]
        least = np.full(len(states), math.inf)
        if len(self._shapes):
            moved = times[:, None, None, None] * self._velocities[:, None]
            distances = shapely.distance(shapely.polygons(corners[:, None] - moved), self._shapes)
            least = (np.where(distances > 0, distances, -1e-6) - self._radii).min(axis=1)
        if self._walls is not None:
            least = np.minimum(least, self._walls.outline_distances(corners))
        return least - settings.footprint_padding

    def distances(self, positions: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the distance from each position (P, 2), at its time, to the nearest obstacle."""
        least = np.full(len(positions), math.inf)
        if len(self._shapes):
            points = shapely.points(positions[:, None] - times[:, None, None] * self._velocities)
            distances = shapely.distance(points, self._shapes)
            # Shapely gives 0 inside a polygon, which a point-sized vehicle must count as contact.
            least = (np.where(distances > 0, distances, -1e-6) - self._radii).min(axis=1)
        return least if self._walls is None else np.minimum(least, self._walls.distances(positions))

    def wall_edges(self, position: np.ndarray, reach: float) -> np.ndarray:
        """Return the ends (E, 2), as complex numbers, of the walls' edges within reach."""
        return (
            np.empty((0, 2), complex) if self._walls is None else self._walls.near(position, reach)
        )


class _Walls:
    """A map's blocked cells, as squares."""

    def __init__(self, image: MapImage, unknown_is_obstacle: bool) -> None:
        from scipy import ndimage, spatial

        blocked = (image.cells >= 50) | (unknown_is_obstacle & (image.cells < 0))
        self._blocked = np.pad(blocked, 1, constant_values=unknown_is_obstacle)
        rim = self._blocked & ndimage.binary_dilation(~self._blocked)
        self._centres = np.argwhere(rim)[:, ::-1] + 0.5
        self._tree, self._image = spatial.KDTree(self._centres), image
        x, y, yaw = image.origin
        self._cell = image.resolution * np.exp(1j * yaw)
        self._places = complex(x, y) + (self._centres @ [1, 1j] - (1 + 1j)) * self._cell

    def near(self, position: np.ndarray, reach: float) -> np.ndarray:
        """Return, for each cell, the two sides that face the position."""
        sensor = complex(*position)
        places = self._places[np.abs(self._places - sensor) < reach]
        seen = (sensor - places) / self._cell
        corner = np.copysign(0.5, seen.real) + 1j * np.copysign(0.5, seen.imag)
        sides = [np.stack([corner, other], axis=1) for other in (corner.conj(), -corner.conj())]
        return np.concatenate([places[:, None] + self._cell * side for side in sides])

    def outline_distances(self, corners: np.ndarray) -> np.ndarray:
        """Return the distance from each polygon (P, corners, 2) to the nearest blocked cell."""
        gaps = self.distances(corners[:, 0])
        found = self._squares.query_nearest(shapely.polygons(corners), return_distance=True)
        np.minimum.at(gaps, found[0][0], np.where(found[1] > 0, found[1], -1e-6))
        return gaps

    @cached_property
    def _squares(self) -> shapely.STRtree:
        corners = (
            self._places[:, None] + self._cell * np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2
        )
        return shapely.STRtree(shapely.polygons(np.stack([corners.real, corners.imag], axis=-1)))

    def distances(self, positions: np.ndarray) -> np.ndarray:
        (x, y, yaw), resolution = self._image.origin, self._image.resolution
        turned = (positions[:, 0] - x + 1j * (positions[:, 1] - y)) * np.exp(-1j * yaw)
        cells = np.stack([turned.real, turned.imag], axis=1) / resolution + 1
        columns, rows = np.clip(cells, 0, np.array(self._blocked.shape[::-1]) - 1).astype(int).T
        gaps = np.full(len(cells), math.inf)
        if len(self._centres):
            nearest = self._tree.query(cells, range(1, min(16, len(self._centres)) + 1))[1]
            offsets = np.maximum(np.abs(self._centres[nearest] - cells[:, None]) - 0.5, 0)
            gaps = resolution * np.linalg.norm(offsets, axis=2).min(axis=1)
        return np.where(self._blocked[rows, columns], -1e-6, gaps)
