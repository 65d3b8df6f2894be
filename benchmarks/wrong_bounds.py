"""Drive at a wall a car that has half the braking and twice the delay that its file states."""

import dataclasses

import numpy as np

from benchmarks.harness import make_parser, print_table, start
from benchmarks.scenes import physical_settings
from linrax_ros.safety import Obstacle, Reason, Supervisor, Twist
from linrax_ros.sim import Scenario, simulate
from linrax_ros.sim.physics import PRESETS

_WALL, _SECONDS = 20.0, 14.0


def main() -> None:
    arguments = start(make_parser(__doc__))
    settings = dataclasses.replace(physical_settings("f1tenth"), device=arguments.device)
    faults = {"brake_limit": settings.braking_limit / 2, "delay": 2 * max(settings.delay_max)}
    supervisor, wall = Supervisor(settings), (Obstacle([(_WALL, -12), (_WALL, 12)]),)
    rows = []
    for changed in (faults, {"brake_limit": faults["brake_limit"]}):
        physics = dataclasses.replace(PRESETS["f1tenth"], **changed)
        for speed in (2.0, 6.0):
            parts = np.zeros(3), Twist(speed, 0), wall, None, _SECONDS, 0.0, physics
            run = simulate(Scenario(settings, *parts), 0, supervisor, until=_WALL)
            speeds, commands = np.array(run.states)[:, 3], np.array(run.commands)[:, 0]
            # A delay shows in the first change of speed, and a weak brake in the first slowing.
            changes = np.diff(commands)
            shown = run.times[np.argmax(changes != 0 if "delay" in changed else changes < 0) + 1]
            lost = run.times[run.reasons.index(Reason.TUBE_ESCAPE)]
            touches = np.flatnonzero(np.array(run.clearances) < 0)
            end = f"contact at {speeds[touches[0]]:.1f} m/s" if run.collided else "no contact"
            rows.append(
                [", ".join(changed), speed, f"{lost - shown:.2f}", end, run.certified_contacts]
            )
    header = ["wrong", "asked, m/s", "seconds until uncertified", "wall", "certified contacts"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
