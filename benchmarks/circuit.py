"""Lap real circuits: on the centre line past cones, by map and by lidar, and on the racing line."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path as FilePath

import numpy as np

from benchmarks.harness import make_parser, print_table, shared_path, start
from linrax_ros.files import read_map, read_points
from linrax_ros.safety import Mode, Obstacle, Path, Supervisor
from linrax_ros.sim import Scenario, read_scenario, simulate, simulate_unfiltered
from linrax_ros.sim.world import World

# A lap's name, its scenario, and whether obstacles are sensed by lidar alone.
Lap = tuple[str, Scenario, bool]
_CONES, _CONE_RADIUS, _CONE_OFFSET = 4, 0.12, 0.15


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument(
        "--tracks", type=FilePath, help="lap every circuit in a copy of f1tenth_racetracks instead"
    )
    arguments = start(parser)
    base = read_scenario(shared_path("scenarios/oschersleben.yaml"), device=arguments.device)
    laps = _laps_in(arguments.tracks, base) if arguments.tracks else _shared_laps(base)
    supervisor = Supervisor(base.settings)
    header = "lap time, s (unfiltered)", "clearance, m (unfiltered)", "cycle: median, p99, ms"
    rows = (_drive(supervisor, *lap) for lap in laps)
    print_table(["lap", "driven", *header, "uncertified cycles"], rows)


def _shared_laps(base: Scenario) -> Iterator[Lap]:
    yield "Oschersleben, by map", base, False
    yield "Oschersleben, by lidar", base, True
    racing = shared_path("tracks/oschersleben/Oschersleben_raceline.csv")
    yield "Oschersleben, racing", _along(base, racing), False
    gym = shared_path("tracks/f1tenth_gym")
    other = dataclasses.replace(base, map=read_map(gym / "example_map.yaml"))
    yield "f1tenth_gym, racing", _along(other, gym / "example_waypoints.csv"), False


def _laps_in(folder: FilePath, base: Scenario) -> Iterator[Lap]:
    for image in sorted(folder.glob("*/*_map.yaml")):
        name, track = image.parent.name, dataclasses.replace(base, map=read_map(image))
        for line in image.parent.glob("*_centerline.csv"):
            coned = _with_cones(_along(track, line))
            yield f"{name}, by map", coned, False
            yield f"{name}, by lidar", coned, True
        for line in image.parent.glob("*_raceline.csv"):
            yield f"{name}, racing", _along(track, line), False


def _along(track: Scenario, line: FilePath) -> Scenario:
    """Start where the line is farthest from the walls, as it may not leave room everywhere."""
    path, bare = Path(read_points(line)), dataclasses.replace(track, obstacles=())
    points, world = path.points[:-1], World(bare, np.random.default_rng(0))
    first = world.distances(points, times=np.zeros(len(points))).argmax()
    heading = np.arctan2(*(path.points[first + 1] - points[first])[::-1])
    pose = np.array([*points[first], heading, 0])
    duration = 1.1 * path.length / track.settings.speed
    return dataclasses.replace(bare, start=pose, nominal=path, duration=duration)


def _with_cones(scenario: Scenario) -> Scenario:
    """Space cones evenly round the lap, to the left and the right of the line in turn."""
    line = scenario.nominal.points[:-1] @ [1, 1j]
    first, order = np.abs(line - scenario.start[:2] @ [1, 1j]).argmin(), np.arange(_CONES)
    places = (first + len(line) * (2 * order + 1) // (2 * _CONES)) % len(line)
    left = 1j * np.exp(1j * np.angle(line[places] - line[places - 1]))
    centres = line[places] + _CONE_OFFSET * (-1) ** order * left
    cones = tuple(Obstacle([(each.real, each.imag)], _CONE_RADIUS) for each in centres)
    return dataclasses.replace(scenario, obstacles=cones)


def _drive(supervisor: Supervisor, name: str, scenario: Scenario, lidar: bool) -> list[object]:
    length = scenario.nominal.length
    run = simulate(scenario, supervisor=supervisor, until=length, lidar=lidar)
    blind = simulate_unfiltered(scenario, until=length)
    return [
        name,
        f"{run.progress / length:.0%}",
        f"{run.times[-1]:.2f} ({blind.times[-1]:.2f})",
        f"{run.clearance:.3f} ({blind.clearance:.3f})",
        "{:.1f}, {:.1f}".format(*1e3 * np.percentile(run.cycle_seconds, [50, 99])),
        run.modes.count(Mode.UNCERTIFIED),
    ]


if __name__ == "__main__":
    main()
