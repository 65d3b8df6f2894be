"""Drives of a simulated TurtleBot 4, and logs of them."""

from functools import cache

import numpy as np
import pytest

from benchmarks.bags import wander
from linrax_ros.recordings.reading import read_drive
from linrax_ros.recordings.topics import Named
from linrax_ros.sim.parameter_file import read_setup
from linrax_ros.sim.physics.presets import PRESETS
from support.doc_commands import ROOT

BASE = ROOT / "config" / "turtlebot4.yaml"
HEADER = "t,cmd_speed,cmd_turn_rate,x,y,heading,speed,turn_rate"


@cache
def setup(name="turtlebot4"):
    return read_setup(ROOT / "config" / f"{name}.yaml")


@cache
def short_drive(seconds=8):
    pytest.importorskip("mujoco")
    return wander(PRESETS["turtlebot4"], [0.31, 1.9], seconds)


def read(path, base="turtlebot4", **named):
    return read_drive(path, setup(base), Named(**named))


def csv_text(recording, header=HEADER):
    """Return one table in which each row holds a command or a measurement."""
    blank = np.full((max(map(len, recording)), 5), np.nan)
    commands, odometry = recording.commands[:, :3], recording.odometry
    sent = np.hstack([commands, blank[: len(commands)]])
    measured = np.hstack([odometry[:, :1], blank[: len(odometry), :2], odometry[:, 1:]])
    rows = np.concatenate([sent, measured])
    lines = [",".join(f"{each:.6f}" for each in row) for row in rows[rows[:, 0].argsort()]]
    return "\n".join([header, *lines, ""]).replace("nan", "")


def write_csv(path, recording, header=HEADER):
    path.write_text(csv_text(recording, header))
    return path
