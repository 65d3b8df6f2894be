"""Random scenes: a path with obstacles strewn along it, anywhere on Earth and facing any way."""

import dataclasses
import pathlib
from typing import NamedTuple

import numpy as np
import shapely

from linrax_ros.safety import Obstacle, Path, Settings
from linrax_ros.sim import Run, Scenario, read_settings
from linrax_ros.sim.physics import PRESETS
from linrax_ros.sim.scenario import state_for

CONFIG = pathlib.Path(__file__).resolve().parents[1] / "config"
CAR = Settings(speed=2.5)
BASE = Settings(
    model="unicycle",
    control_period=0.05,
    horizon=3.0,
    footprint_radius=0.2,
    speed=0.6,
    input_lower=(-0.3, -1.5),
    input_upper=(0.8, 1.5),
    state_error=(0.02, 0.02, 0.02),
    measurement_error=(0.02, 0.02, 0.02),
    disturbance_lower=(-0.02, -0.04),
    disturbance_upper=(0.02, 0.04),
)
# For each preset of `physics`: its parameter file, and a path speed that suits it, in m/s.
PHYSICAL = {
    "f1tenth": ("f1tenth_gym.yaml", 2.5),
    "jackal": ("jackal.yaml", 1.0),
    "turtlebot4": ("turtlebot4.yaml", 0.25),
}
# By model or preset. Each path is some twenty to thirty footprint radii long.
_PATH_SECONDS = {"bicycle": 4.0, "unicycle": 8.0, "f1tenth": 4.0, "jackal": 7.0, "turtlebot4": 16.0}
_SPARE = 0.2  # metres beside the footprint that count as room
_ELL = np.array([-1 - 1j, 1 - 1j, 1 - 0.3j, -0.3 - 0.3j, -0.3 + 1j, -1 + 1j]) / np.sqrt(2)


class Scene(NamedTuple):
    scenario: Scenario
    has_room: bool  # a way to the goal exists near the path, judged by geometry alone
    goal: float  # metres along the path, past every obstacle

    def is_reached_by(self, run: Run) -> bool:
        return run.progress >= self.goal and not run.collided


def physical_settings(preset: str) -> Settings:
    file, speed = PHYSICAL[preset]
    return read_settings(CONFIG / file, speed=speed)


def random_scene(settings: Settings, seed: int, preset: str | None = None) -> Scene:
    """Return one to five discs and polygons, some moving, and now and then a wall across.

    With `preset`, the vehicle has that physics.
    """
    random = np.random.default_rng(seed)
    settings = dataclasses.replace(settings, speed=settings.speed * random.uniform(0.7, 1.2))
    seconds, unit = _PATH_SECONDS[preset or settings.model], settings.footprint_radius
    length, heading = seconds * settings.speed, random.uniform(-np.pi, np.pi)
    origin = random.choice([0, 5e5 + 5.4e6j])
    headings = heading + random.uniform(-1, 1) * np.linspace(0, 1, 100)
    line = origin + np.r_[0, np.cumsum(length / 99 * np.exp(1j * headings[:-1]))]

    obstacles = []
    for _ in range(random.integers(1, 6)):
        at = random.integers(35, 75)
        left, size = 1j * np.exp(1j * headings[at]), unit * random.uniform(0.2, 1.3)
        centre = line[at] + left * unit * random.uniform(-4, 4) * (random.random() > 0.15)
        motion = {}
        if random.random() < 0.15:
            velocity = left * settings.speed * random.choice([-1, 1]) * random.uniform(0.15, 0.4)
            centre -= velocity * seconds * at / 100
            motion = {"velocity": _points(velocity), "velocity_error": 0.1 * abs(velocity)}
        sides = random.integers(3, 7)
        outlines = np.zeros(1), np.exp(2j * np.pi * np.arange(sides) / sides), _ELL
        outline = outlines[random.choice(3, p=[0.5, 0.3, 0.2])] * np.exp(7j * random.random())
        radius = size if len(outline) == 1 else 0.0
        obstacles.append(Obstacle(_points(centre + size * outline), radius, **motion))
    if random.random() < 0.08:
        ends = line[60] + 30j * np.exp(1j * headings[60]) * np.array([-1, 1])
        obstacles.append(Obstacle(_points(ends), 0.02))

    start = state_for(settings, np.array([*_points(line[0]), heading, 0.0, 0.0]))
    delay = settings.control_period * random.integers(0, 2)
    path, physics = Path(_points(line)), PRESETS[preset] if preset else None
    scenario = Scenario(settings, start, path, tuple(obstacles), None, 2 * seconds, delay, physics)
    return Scene(scenario, _has_room(scenario, _points(line)), 0.9 * length)


def _has_room(scenario: Scenario, line: np.ndarray) -> bool:
    radius = scenario.settings.footprint_radius
    standing = [each for each in scenario.obstacles if not any(each.velocity)]
    blocked = [each.shape.buffer(each.radius + radius + _SPARE) for each in standing]
    free = shapely.LineString(line).buffer(4 * radius).difference(shapely.union_all(blocked))
    ends = shapely.multipoints(line[[0, -1]])
    return bool(shapely.contains(shapely.get_parts(free), ends).any())


def _points(places: np.ndarray | complex) -> np.ndarray:
    return np.stack([np.real(places), np.imag(places)], axis=-1)
