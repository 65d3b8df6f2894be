"""A scenario file in which the car laps a ring so small that every obstacle is always near."""

import dataclasses
import json
from pathlib import Path

import numpy as np

from benchmarks.scenes import CONFIG
from linrax_ros.safety import Settings

_RADIUS = 3.0


def write_ring(
    folder: Path, obstacles: int, seconds: float, horizon: float = 1.5, physics: bool = False
) -> Path:
    """Two cones stand on the path, and the other obstacles line it on both sides.

    With `physics`, the car is the physical one, under its own parameter file and horizon.
    """
    line = _RADIUS * np.exp(2j * np.pi * np.arange(100) / 100)
    np.savetxt(folder / "ring.csv", np.c_[line.real, line.imag], delimiter=",")
    sides = _RADIUS + 1.3 * (-1) ** np.arange(obstacles - 2)
    centres = np.r_[line[[25, 75]], sides * np.exp(2j * np.pi * np.arange(len(sides)) / len(sides))]
    if physics:
        car = {"physics": "f1tenth", "parameters": str(CONFIG / "f1tenth_gym.yaml")}
    else:
        car = dataclasses.asdict(Settings(horizon=horizon))
    scenario = car | {
        "speed": 3.0,
        "start": [_RADIUS, 0, np.pi / 2] + ([] if physics else [0]),
        "path": "ring.csv",
        "duration": seconds,
        "obstacles": [{"circle": {"center": [z.real, z.imag], "radius": 0.1}} for z in centres],
    }
    (folder / "ring.yaml").write_text(json.dumps(scenario))
    return folder / "ring.yaml"
