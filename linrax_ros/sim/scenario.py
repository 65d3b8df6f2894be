"""Scenario files: settings, a start, a nominal and obstacles. docs/scenarios.md has the format."""

import os
import pathlib
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from linrax_ros.errors import InputError
from linrax_ros.files import (
    MapImage,
    YamlMapping,
    check_keys,
    read_map,
    read_schedule,
    read_waypoints,
    read_yaml,
)
from linrax_ros.runtime import in_float64
from linrax_ros.safety.arrays import finite_array
from linrax_ros.safety.nominals import Path, Trajectory, Twist
from linrax_ros.safety.obstacles import Cover, Obstacle, ObstacleList
from linrax_ros.safety.obstacles.shapes import obstacle_from
from linrax_ros.safety.settings import Settings
from linrax_ros.safety.settings.declaration import Setting, declared
from linrax_ros.sim.parameter_file import Given, read_parameters
from linrax_ros.sim.physics import (
    PRESETS,
    BasePhysics,
    CarPhysics,
    MecanumPhysics,
    Physics,
    physics_from,
)
from linrax_ros.sim.physics.wheeled_base import require_mujoco

FORMAT_VERSION = 1

_NUMBERS = {
    "format_version": Setting(int, FORMAT_VERSION, "", "", low=1, high=FORMAT_VERSION),
    "duration": Setting(float, 0.0, "s", "", low=0.001, high=86400),
    "odom_delay": Setting(float, 0.0, "s", "", low=0, high=2),
}
_NOMINALS = ("nominal", "path", "twist")
_OWN_KEYS = ("start", "obstacles", "map", "physics", "parameters", *_NOMINALS, *_NUMBERS)
# A default for these would put a guess into the certificate.
_REQUIRED = (
    *("model", "start", "input_lower", "input_upper", "state_error", "measurement_error"),
    *("disturbance_lower", "disturbance_upper"),
)


@dataclass(frozen=True)
class Scenario:
    """A vehicle, what its planner asks for, and what stands in the way."""

    settings: Settings
    start: np.ndarray
    nominal: Trajectory | Path | Twist
    obstacles: tuple[Obstacle, ...] = ()
    map: MapImage | None = field(default=None, repr=False)
    duration: float | None = None
    odom_delay: float = 0.0
    physics: Physics | None = None  # without it, the vehicle is the filter's own model

    def covers(self) -> dict[str, Cover]:
        """Return the obstacles and the map as the filter takes them, by source."""
        covers: dict[str, Cover] = {"obstacles": ObstacleList(self.obstacles)}
        if self.map is not None:
            from linrax_ros.safety.obstacles.grid import GridCover

            grid = self.map.cells, self.map.resolution, self.map.origin
            covers["map"] = GridCover(*grid, self.settings.unknown_is_obstacle)
        return covers


def read_scenario(path: str | os.PathLike[str], **overrides: Any) -> Scenario:
    """Read a scenario. Keywords replace the file's settings."""
    file, folder = read_yaml(path), pathlib.Path(path).parent
    check_keys(file, [*declared(Settings), *_OWN_KEYS])
    # A parameter file means here what it means to the node, defaults included.
    for key in ("start",) if "parameters" in file else _REQUIRED:
        if key not in file:
            raise InputError(f"{path}: the key {key!r} is missing")
    given = [key for key in _NOMINALS if key in file]
    if len(given) != 1:
        raise InputError(f"{path}: give exactly one of the keys 'nominal', 'path' and 'twist'")
    stated = _stated_settings(file, folder)
    if "path" in file and "speed" not in stated.values:
        stated.add("speed", _top_speed_of_path(file, folder), file.where("path"))
    settings = stated.settings(**overrides)

    with _located(file):
        numbers = {
            key: kind.convert(key, file[key]) for key, kind in _NUMBERS.items() if key in file
        }
        physics = physics_from(file["physics"]) if "physics" in file else None
        start = _start(file["start"], settings, physics)
        if physics:
            _require_fit(settings, start, physics)
        listed = file.get("obstacles") or []
        if not isinstance(listed, list):
            raise InputError(f"obstacles: expected a list, got {listed!r:.80}")
        obstacles = tuple(_obstacle(file, index, entry) for index, entry in enumerate(listed))
        nominal = _nominal(file, folder, settings)
        image = read_map(_beside(file, folder, "map")) if "map" in file else None
    numbers.pop("format_version", None)
    return Scenario(settings, start, nominal, obstacles, image, physics=physics, **numbers)


def duration_of(scenario: Scenario) -> float:
    """Return `duration` or, without it, time enough for the nominal to play out."""
    nominal, settings = scenario.nominal, scenario.settings
    if scenario.duration:
        return scenario.duration
    if isinstance(nominal, Path) and settings.speed:
        return 1.25 * nominal.length / settings.speed + 2 * settings.horizon
    return max(settings.horizon, nominal.times[-1] if isinstance(nominal, Trajectory) else 0)


def state_for(settings: Settings, reading: np.ndarray) -> np.ndarray:
    """Return the model's state for x, y, heading, speed and turn rate."""
    x, y, heading, speed, turn_rate = reading.tolist()
    with in_float64():
        return np.array(settings.vehicle.state_from((x, y, heading), speed, turn_rate), dtype=float)


def require_drivable(scenario: Scenario) -> None:
    """Raise `InputError` unless the scenario has a vehicle that can be simulated here."""
    if scenario.physics:
        _require_fit(scenario.settings, scenario.start, scenario.physics)
    elif scenario.settings.takes_setpoints:
        raise InputError(
            f"the model {scenario.settings.model!r} needs a vehicle to drive: "
            f"add the key 'physics', with one of {', '.join(PRESETS)}"
        )
    if isinstance(scenario.physics, BasePhysics):
        require_mujoco()


def _require_fit(settings: Settings, start: np.ndarray, physics: Physics) -> None:
    if isinstance(physics, CarPhysics) and "steering" not in settings.vehicle.input_names:
        raise InputError(
            f"physics: a car needs a model with the input 'steering'; {settings.model!r} has none"
        )
    if settings.vehicle.holonomic and not isinstance(physics, MecanumPhysics):
        raise InputError(f"physics: the model {settings.model!r} needs the preset 'mecanum'")
    if len(start) > 3 and not np.array_equal(start, _at_rest(settings, start)):
        raise InputError("start: a vehicle with `physics` starts at rest; give x, y and heading")


def _at_rest(settings: Settings, pose: np.ndarray) -> np.ndarray:
    return state_for(settings, np.r_[pose[:3], 0.0, 0.0])


def _start(given: Any, settings: Settings, physics: Physics | None) -> np.ndarray:
    if physics and not (isinstance(given, list) and len(given) == len(settings.state_error)):
        return _at_rest(settings, finite_array("start", given, (3,)))
    return finite_array("start", given, (len(settings.state_error),))


def _stated_settings(file: YamlMapping, folder: pathlib.Path) -> Given:
    """Return the scenario's own settings, laid over those of its parameter file."""
    stated = Given({"footprint_radius": 0.0}, {})
    if "parameters" in file:
        with _located(file):
            beside = _beside(file, folder, "parameters")
        stated = read_parameters(beside)
    for key in declared(Settings):
        if key in file:
            stated.add(key, file[key], file.where(key))
    return stated


def _top_speed_of_path(file: YamlMapping, folder: pathlib.Path) -> float:
    missing = f"{file.where('path')}: a path needs the key 'speed', or a column of speeds"
    try:
        speeds = read_waypoints(_beside(file, folder, "path")).speeds
    except InputError as error:
        raise InputError(f"{missing}; {error}") from None
    if speeds is None:
        raise InputError(missing)
    return float(np.abs(speeds).max())


@contextmanager
def _located(file: YamlMapping) -> Iterator[None]:
    """Put the file and line before a message that begins with one of the file's keys."""
    try:
        yield
    except InputError as error:
        key = re.match(r"\w+(?=[:\[])", str(error))
        if key and key[0] in _OWN_KEYS:
            raise InputError(f"{file.where(key[0])}: {error}") from None
        raise


def _beside(file: YamlMapping, folder: pathlib.Path, key: str) -> pathlib.Path:
    if not isinstance(file[key], str):
        raise InputError(f"{key}: expected a file's name, got {file[key]!r:.80}")
    found = folder / file[key].strip().replace("\\", "/")
    if not found.exists():
        raise InputError(f"{key}: there is no file {found}")
    return found


def _nominal(
    file: YamlMapping, folder: pathlib.Path, settings: Settings
) -> Trajectory | Path | Twist:
    if "twist" in file:
        sideways = (
            settings.vehicle.holonomic
            and isinstance(file["twist"], list)
            and len(file["twist"]) == 3
        )
        speed, turn_rate, *side_speed = finite_array("twist", file["twist"], (2 + sideways,))
        return Twist(speed, turn_rate, 0, *side_speed)
    if "path" in file:
        points, headings, speeds = read_waypoints(_beside(file, folder, "path"))
        return Path(points, 0, headings, speeds)
    times, inputs = read_schedule(_beside(file, folder, "nominal"), settings.vehicle.input_names)
    if times[0] > 0:
        raise InputError(f"nominal: the first row's time is {times[0]:g}, so time 0 has no input")
    return Trajectory(times, inputs)


def _obstacle(file: YamlMapping, index: int, entry: Mapping[str, Any]) -> Obstacle:
    try:
        return obstacle_from(entry)
    except InputError as error:
        where = entry.where() if isinstance(entry, YamlMapping) else file.where("obstacles")
        # `check_keys` has already named the line.
        located = str(error).startswith(where.rpartition(",")[0])
        raise InputError(error if located else f"{where}: obstacles[{index}]: {error}") from None
