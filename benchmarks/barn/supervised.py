"""This project's filter, with the shipped settings for the Jackal."""

import dataclasses
from pathlib import Path

from benchmarks.barn.contestant import Command, Contestant, Odometry, Sweep
from linrax_ros.safety import Supervisor, Twist
from linrax_ros.safety.motion import Motion
from linrax_ros.safety.obstacles.scan import Scan, ScanCover
from linrax_ros.safety.pose import Pose
from linrax_ros.sim.parameter_file import read_settings

_PARAMETERS = Path(__file__).resolve().parents[2] / "config" / "jackal.yaml"


class Supervised(Contestant):
    """Time stands still while it searches, so no search overruns."""

    def __init__(self, device: str) -> None:
        self._settings = read_settings(_PARAMETERS, device=device)
        self._supervisor = Supervisor(self._settings)
        self.period = self._settings.control_period

    def reset(self, top_speed: float) -> None:
        self._supervisor.reset(dataclasses.replace(self._settings, speed=top_speed))
        self._cycles = self._certified = 0

    def put_odometry(self, odometry: Odometry) -> None:
        stamp, x, y, heading, speed, turn_rate = odometry
        self._motion = Motion(stamp, Pose(x, y, heading), ahead=speed, turn_rate=turn_rate)
        state = self._supervisor.model.state_from(x, y, heading, speed, turn_rate)
        self._supervisor.inbox.put_odometry(stamp, stamp, state)

    def put_sweep(self, sweep: Sweep) -> None:
        settings, (first, second) = self._supervisor.settings, sweep.angles[:2]
        scan = Scan(sweep.ranges, first, second - first, sweep.near, sweep.far)
        cover = ScanCover(scan, self._motion.placement(settings, sweep.stamp), settings)
        self._supervisor.inbox.put_obstacles(sweep.stamp, "scan", cover, sweep.stamp)

    def put_wanted(self, now: float, wanted: Command) -> None:
        self._supervisor.inbox.put_nominal(now, Twist(*wanted, now))

    def decide(self, now: float) -> Command:
        decision = self._supervisor.decide(now)
        self._supervisor.plan_ahead(now, now + self.period)
        self._cycles += 1
        self._certified += decision.certified
        return Command(*decision.inputs)

    def counts(self) -> dict[str, int]:
        return {
            "cycles": self._cycles,
            "certified": self._certified,
            "tube escapes": self._supervisor.tube_escapes,
        }
