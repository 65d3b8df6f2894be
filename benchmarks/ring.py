"""A scenario file in which the car laps a ring so small that every obstacle is always near."""

import dataclasses
import json
from pathlib import Path

import numpy as np

from linrax_ros.safety import Settings

_RADIUS = 3.0


def write_ring(folder: Path, obstacles: int, seconds: float, horizon: float = 1.5) -> Path:
    """Two cones stand on the path, and the other obstacles line it on both sides."""
    line = _RADIUS * np.exp(2j * np.pi * np.arange(100) / 100)
    np.savetxt(folder / "ring.csv", np.c_[line.real, line.imag], delimiter=",")
    sides = _RADIUS + 1.3 * (-1) ** np.arange(obstacles - 2)
    centres = np.r_[line[[25, 75]], sides * np.exp(2j * np.pi * np.arange(len(sides)) / len(sides))]
    scenario = dataclasses.asdict(Settings(speed=3.0, horizon=horizon)) | {
        "start": [_RADIUS, 0, np.pi / 2, 0],
        "path": "ring.csv",
        "duration": seconds,
        "obstacles": [{"circle": {"center": [z.real, z.imag], "radius": 0.1}} for z in centres],
    }
    (folder / "ring.yaml").write_text(json.dumps(scenario))
    return folder / "ring.yaml"
