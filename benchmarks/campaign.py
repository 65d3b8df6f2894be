"""Drive random scenes in closed loop, filtered and unfiltered, on vehicles with their own physics.

A seed alone fixes its vehicle and its scene, so `--seed N --scenes 1` repeats one.
"""

import dataclasses
import sys
from collections import Counter
from functools import cache
from typing import NamedTuple

from rich.progress import track

from benchmarks.harness import make_parser, map_in_processes, print_table, start
from benchmarks.scenes import BASE, CAR, PHYSICAL, physical_settings, random_scene
from linrax_ros.safety import Mode, Settings, Supervisor
from linrax_ros.sim import simulate, simulate_unfiltered

# Seeds take these vehicles in turn.
_PHYSICAL_TURNS = ("f1tenth", "jackal", "f1tenth", "turtlebot4")
_WORST_CASE = {"car": CAR, "base": BASE}
_FAILURES = (
    *("scenes with any contact", "contacts while certified", "tube escapes"),
    *("contradictions reported", "goals missed, of those"),
)


class _Job(NamedTuple):
    vehicle: str
    seed: int
    device: str


def main() -> int:
    parser = make_parser(__doc__)
    parser.add_argument("--scenes", type=int, default=1000, help="half of them for the car")
    parser.add_argument("--seed", type=int, default=100_000, help="the first scene's")
    parser.add_argument(
        "--worst-case",
        action="store_true",
        help="drive the bicycle and unicycle models themselves, with every error at its bound",
    )
    parser.add_argument("--only", choices=[*PHYSICAL, *_WORST_CASE], help="skip other vehicles")
    parser.add_argument("--failures", action="store_true", help="list the seeds that fail")
    parser.add_argument("--jobs", type=int, default=1, help="processes; each compiles for itself")
    arguments = start(parser)
    turns = tuple(_WORST_CASE) if arguments.worst_case else _PHYSICAL_TURNS
    seeds = range(arguments.seed, arguments.seed + arguments.scenes)
    jobs = sorted(_Job(turns[seed % len(turns)], seed, arguments.device) for seed in seeds)
    jobs = [job for job in jobs if arguments.only in (None, job.vehicle)]
    if not jobs or arguments.jobs < 1 or arguments.seed < 0:
        parser.error("needs a scene of the chosen vehicle, a job, and a seed of at least 0")

    tallies = list(
        track(map_in_processes(_tally, jobs, arguments.jobs), "scenes", len(jobs), transient=True)
    )
    columns = {job.vehicle: Counter[str]() for job in jobs} | {"all": Counter[str]()}
    for job, tally in zip(jobs, tallies, strict=True):
        columns[job.vehicle].update(tally)
        columns["all"].update(tally)
    total = columns["all"]
    print_table(["", *columns], [[key, *(each[key] for each in columns.values())] for key in total])
    reached = total["goals reached, of those"] / max(total["scenes with room"], 1)
    print(f"goals reached: {reached:.1%} of the scenes with room")
    if arguments.failures:
        for job, tally in zip(jobs, tallies, strict=True):
            if failed := [f"{key}: {tally[key]}" for key in _FAILURES if tally[key]]:
                print(f"seed {job.seed}, {job.vehicle}: {'; '.join(failed)}")
    contacts = "contacts while certified" if arguments.worst_case else "scenes with any contact"
    return int(total[contacts] + total["tube escapes"] > 0)


@cache
def _filter_for(vehicle: str, device: str) -> tuple[Settings, Supervisor]:
    settings = physical_settings(vehicle) if vehicle in PHYSICAL else _WORST_CASE[vehicle]
    settings = dataclasses.replace(settings, device=device)
    return settings, Supervisor(settings)


def _tally(job: _Job) -> dict[str, int]:
    settings, supervisor = _filter_for(job.vehicle, job.device)
    scene = random_scene(settings, job.seed, job.vehicle if job.vehicle in PHYSICAL else None)
    run = simulate(scene.scenario, job.seed, supervisor, until=scene.goal)
    blind = simulate_unfiltered(scene.scenario, job.seed, until=scene.goal)
    return {
        "scenes": 1,
        "cycles": len(run.modes),
        "uncertified cycles": run.modes.count(Mode.UNCERTIFIED),
        "contacts while certified": run.certified_contacts,
        "tube escapes": run.tube_escapes,
        "contradictions reported": run.contradictions,
        "scenes with any contact": int(run.collided),
        "scenes with room": int(scene.has_room),
        "goals reached, of those": int(scene.has_room and scene.is_reached_by(run)),
        "goals missed, of those": int(scene.has_room and not scene.is_reached_by(run)),
        "unfiltered: scenes with contact": int(blind.collided),
        "unfiltered: goals reached": int(scene.has_room and scene.is_reached_by(blind)),
    }


if __name__ == "__main__":
    sys.exit(main())
