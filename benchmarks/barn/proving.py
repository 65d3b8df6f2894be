"""The proving ground's Jackal and BARN worlds, loaded from their folder outside the project."""

import importlib.util
import json
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from benchmarks.barn.geometry import Box
from linrax_ros.errors import InputError

_JACKAL, _WORLDS = "vehicles/jackal.json", "courses/barn"


class World(NamedTuple):
    course: Any  # the proving ground's `Course`: the planner, the goal and the time limit
    centres: np.ndarray  # of the cylinders, as complex numbers
    radii: np.ndarray

    def centres_from(self, pose: np.ndarray) -> np.ndarray:
        """Return the centres in the frame of a vehicle at (x, y, heading)."""
        return (self.centres - complex(*pose[:2])) * np.exp(-1j * pose[2])


class ProvingGround:
    def __init__(self, folder: Path) -> None:
        for name in ("plants.py", "courses.py", _JACKAL, _WORLDS):
            if not (folder / name).exists():
                raise InputError(f"{folder / name} is absent; give the folder with --proving")
        self._plants, self._courses = _load(folder / "plants.py"), _load(folder / "courses.py")
        self._jackal = folder / _JACKAL
        files = sorted((folder / _WORLDS).glob("world_*.json"))
        self.worlds = {int(file.stem.removeprefix("world_")): file for file in files}
        if not self.worlds:
            raise InputError(f"{folder / _WORLDS} holds no world")
        self.step: float = self._plants.STEP
        self.body = Box.around(json.loads(self._jackal.read_text())["outline"])

    def world(self, number: int) -> World:
        file = self.worlds[number]
        x, y, radii = np.transpose(json.loads(file.read_text())["circles"])
        return World(self._courses.Course(file), x + 1j * y, radii)

    def jackal(self, world: World, random: np.random.Generator) -> Any:
        """Return the proving ground's `Plant`, at rest at the world's start."""
        return self._plants.load(self._jackal, world.course.start, random)


def _load(file: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"proving_{file.stem}", file)
    assert spec is not None
    assert spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
