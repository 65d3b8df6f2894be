"""Builds the contestants by name and runs them, in one process or several."""

import argparse
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from benchmarks.barn.contestant import Contestant
from benchmarks.barn.drive import Run, drive
from benchmarks.barn.proving import ProvingGround
from benchmarks.barn.stop_rules import Approach, StopPolygon, VelocityPolygon
from benchmarks.barn.supervised import Supervised
from benchmarks.harness import map_in_processes

_STOP_RULES = {"stop": StopPolygon, "velocity-stop": VelocityPolygon, "approach": Approach}
CONTESTANTS = ("none", *_STOP_RULES, "cbfpy", "linrax_ros")

_ground = cache(ProvingGround)


class Job(NamedTuple):
    contestant: str
    world: int
    options: argparse.Namespace


def run_all(jobs: list[Job], processes: int) -> Iterator[Run]:
    return map_in_processes(_run, jobs, processes)


def _run(job: Job) -> Run:
    options = job.options
    ground = _ground(options.proving)
    contestant = _contestant(job.contestant, ground, options.device)
    return drive(ground, contestant, job.world, options.seed, options.patience)


@cache
def _contestant(name: str, ground: ProvingGround, device: str) -> Contestant:
    if name in _STOP_RULES:
        return _STOP_RULES[name](ground.body)
    if name == "cbfpy":
        from benchmarks.barn.barrier import Barrier  # The others run without cbfpy.

        return Barrier(ground.body)
    return Supervised(device) if name == "linrax_ros" else Contestant()
