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
    read_points,
    read_schedule,
    read_yaml,
)
from linrax_ros.safety.arrays import finite_array
from linrax_ros.safety.declaration import Setting, declared
from linrax_ros.safety.nominals import Path, Trajectory, Twist
from linrax_ros.safety.obstacles import Cover, Obstacle, ObstacleList
from linrax_ros.safety.obstacles.shapes import obstacle_from
from linrax_ros.safety.settings import Settings

FORMAT_VERSION = 1

_NUMBERS = {
    "format_version": Setting(int, FORMAT_VERSION, "", "", low=1, high=FORMAT_VERSION),
    "duration": Setting(float, None, "s", "", low=0.001, high=86400),
    "odom_delay": Setting(float, 0.0, "s", "", low=0, high=2),
}
_NOMINALS = ("nominal", "path", "twist")
_OWN_KEYS = ("start", "obstacles", "map", *_NOMINALS, *_NUMBERS)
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
    for key in _REQUIRED:
        if key not in file:
            raise InputError(f"{path}: the key {key!r} is missing")
    given = [key for key in _NOMINALS if key in file]
    if len(given) != 1:
        raise InputError(f"{path}: give exactly one of the keys 'nominal', 'path' and 'twist'")
    if "path" in file and "speed" not in file:
        raise InputError(f"{file.where('path')}: a path needs the key 'speed'")

    with _located(file):
        numbers = {
            key: kind.convert(key, file[key]) for key, kind in _NUMBERS.items() if key in file
        }
        values = {key: file[key] for key in declared(Settings) if key in file}
        settings = Settings(**{"footprint_radius": 0.0, **values, **overrides})
        start = finite_array("start", file["start"], (len(settings.state_error),))
        listed = file.get("obstacles") or []
        if not isinstance(listed, list):
            raise InputError(f"obstacles: expected a list, got {listed!r:.80}")
        obstacles = tuple(_obstacle(file, index, entry) for index, entry in enumerate(listed))
        nominal = _nominal(file, folder, settings)
        image = read_map(_beside(file, folder, "map")) if "map" in file else None
    numbers.pop("format_version", None)
    return Scenario(settings, start, nominal, obstacles, image, **numbers)


@contextmanager
def _located(file: YamlMapping) -> Iterator[None]:
    """Put the file and line before a message that begins with one of the file's keys."""
    try:
        yield
    except InputError as error:
        key = re.match(r"(model_parameters|\w+(?=[:\[]))", str(error))
        if key and (key[1] in declared(Settings) or key[1] in _OWN_KEYS):
            raise InputError(f"{file.where(key[1])}: {error}") from None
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
        return Twist(*finite_array("twist", file["twist"], (2,)))
    if "path" in file:
        return Path(read_points(_beside(file, folder, "path")))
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
