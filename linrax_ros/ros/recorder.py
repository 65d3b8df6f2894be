"""Turns what the filter and the simulator publish into a `Run`."""

import time

import numpy as np
from geometry_msgs.msg import TwistStamped
from linrax_ros_interfaces.msg import FilterStatus, Trajectory
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from visualization_msgs.msg import MarkerArray

from linrax_ros.ros.conversions import seconds_of
from linrax_ros.sim import Run, Scenario
from linrax_ros.sim.odometer import Odometer
from linrax_ros.sim.world import World

_MOST_TUBES = 300


class Recorder:
    """Keeps messages as they come and works on them afterwards, to leave the cores to the nodes."""

    def __init__(self, node: Node, scenario: Scenario, seed: int) -> None:
        self.statuses: list[FilterStatus] = []
        self.arrivals: list[float] = []  # of each `cmd_vel` during the drive, on a steady clock
        self._scenario, self._seed = scenario, seed
        self._truths: list[Trajectory] = []
        self._markers: dict[int, bytes] = {}
        node.create_subscription(FilterStatus, "safety_filter/status", self.statuses.append, 1000)
        node.create_subscription(Trajectory, "simulator/truth", self._truths.append, 1000)
        node.create_subscription(TwistStamped, "cmd_vel", self._on_command, 1000, raw=True)
        node.create_subscription(
            MarkerArray, "safety_filter/markers", self._on_markers, 5, raw=True
        )

    @property
    def elapsed(self) -> float:
        """The seconds that the vehicle has driven."""
        return self._truths[-1].times[-1] if self._truths else 0.0

    def driving_statuses(self) -> list[FilterStatus]:
        start = seconds_of(self._truths[0].header.stamp)
        return [s for s in self.statuses if 0 <= seconds_of(s.header.stamp) - start < self.elapsed]

    def run(self) -> Run:
        """Return one entry for each of the filter's cycles during the drive."""
        scenario, statuses, run = self._scenario, self.driving_statuses(), Run()
        start = seconds_of(self._truths[0].header.stamp)
        times = np.concatenate([each.times for each in self._truths])
        states, inputs = (
            np.concatenate([getattr(each, name) for each in self._truths]).reshape(len(times), -1)
            for name in ("states", "inputs")
        )
        world = World(scenario, np.random.default_rng(self._seed))
        gaps = world.distances(states[:, :2], times) - scenario.settings.footprint_radius
        run.times = [seconds_of(status.header.stamp) - start for status in statuses]
        firsts = np.minimum(np.searchsorted(times, run.times, "right"), len(times) - 1)
        run.states, run.commands = list(states[firsts]), list(inputs[firsts])
        run.clearances = np.minimum.reduceat(gaps, firsts).tolist()
        run.modes, run.reasons, run.cycle_seconds = (
            [getattr(status, name) for status in statuses]
            for name in ("mode", "reason", "cycle_seconds")
        )
        run.tube_escapes = statuses[-1].tube_escapes - statuses[0].tube_escapes
        odometer = Odometer(scenario, run.states[0])
        run.progress = sum(map(odometer.advance, run.states))
        for data in self._markers.values():
            tube = next(m for m in deserialize_message(data, MarkerArray).markers if m.ns == "tube")
            cycle = int(np.searchsorted(run.times, seconds_of(tube.header.stamp) - start - 1e-4))
            if cycle < len(run.times):
                corners = [(point.x, point.y) for point in tube.points[::2]]
                run.tubes[cycle] = np.reshape(corners, (-1, 8, 2))
        return run

    def _on_command(self, _: bytes) -> None:
        if self._truths:
            self.arrivals.append(time.perf_counter())

    def _on_markers(self, data: bytes) -> None:
        if self._truths and len(self._markers) < _MOST_TUBES:
            self._markers[int(10 * self.elapsed)] = data
