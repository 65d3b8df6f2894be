"""Drive random scenes in closed loop under worst-case errors, filtered and unfiltered."""

import sys
from collections import Counter

from rich.progress import track

from benchmarks.harness import make_parser, print_table, start
from benchmarks.scenes import BASE, CAR, random_scene
from linrax_ros.safety import Mode, Settings, Supervisor
from linrax_ros.sim import simulate, simulate_unfiltered


def main() -> int:
    parser = make_parser(__doc__)
    parser.add_argument("--scenes", type=int, default=1000, help="half of them for each vehicle")
    parser.add_argument("--seed", type=int, default=100_000, help="the first scene's")
    arguments = start(parser)
    seeds = range(arguments.seed, arguments.seed + arguments.scenes)
    car, base = _tally(CAR, seeds[::2]), _tally(BASE, seeds[1::2])
    both = {key: car[key] + base[key] for key in car}
    print_table(["", "car", "base", "both"], [[key, car[key], base[key], both[key]] for key in car])
    reached = both["goals reached, of those"] / max(both["scenes with room"], 1)
    print(f"goals reached: {reached:.1%} of the scenes with room")
    return int(both["contacts while certified"] + both["tube escapes"] > 0)


def _tally(settings: Settings, seeds: range) -> Counter[str]:
    supervisor, tally = Supervisor(settings), Counter[str]()
    for seed in track(seeds, settings.model, transient=True):
        scene = random_scene(settings, seed)
        run = simulate(scene.scenario, seed, supervisor, until=scene.goal)
        blind = simulate_unfiltered(scene.scenario, seed, until=scene.goal)
        tally.update(
            {
                "scenes": 1,
                "cycles": len(run.modes),
                "uncertified cycles": run.modes.count(Mode.UNCERTIFIED),
                "contacts while certified": run.certified_contacts,
                "tube escapes": run.tube_escapes,
                "scenes with any contact": int(run.collided),
                "scenes with room": int(scene.has_room),
                "goals reached, of those": int(scene.has_room and scene.is_reached_by(run)),
                "unfiltered: scenes with contact": int(blind.collided),
                "unfiltered: goals reached": int(scene.has_room and scene.is_reached_by(blind)),
            }
        )
    return tally


if __name__ == "__main__":
    sys.exit(main())
