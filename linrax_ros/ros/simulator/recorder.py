"""Turns what the filter and the simulator publish into a `Run`."""

import bisect
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from geometry_msgs.msg import TwistStamped
from linrax_ros_interfaces.msg import FilterStatus, Trajectory
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from visualization_msgs.msg import MarkerArray

from linrax_ros.ros.topics import Received, Topic
from linrax_ros.sensing.conversions import seconds_of
from linrax_ros.sim import Run, Scenario
from linrax_ros.sim.odometer import Odometer
from linrax_ros.sim.tube_judge import outside_outline
from linrax_ros.sim.world import World

_TOPICS = {
    "simulator/truth": Trajectory,
    "safety_filter/status": FilterStatus,
    "safety_filter/markers": MarkerArray,
    "cmd_vel": TwistStamped,
}
# Markers are large. Past the first count only a few a second are kept, and past the second none.
_ALL_TUBES, _MOST_TUBES = 6000, 9000
_TUBE_INTERVAL = 0.1  # seconds between the tubes kept for pictures


class Recorder:
    """Keeps messages as they came and opens them afterwards, to leave the cores to the nodes."""

    def __init__(self, node: Node, scenario: Scenario, seed: int) -> None:
        self.elapsed = 0.0  # the seconds that the vehicle has driven
        self._scenario, self._seed, self._start = scenario, seed, math.inf
        self._topics = {
            kind: Topic(node, name, [kind], sent_once=False, depth=1000)
            for name, kind in _TOPICS.items()
        }
        self._heard: dict[Any, list[Received]] = {kind: [] for kind in self._topics}

    def collect(self) -> None:
        for kind, topic in self._topics.items():
            fresh, kept = topic.read(), self._heard[kind]
            if kind is MarkerArray and not (self.elapsed and len(kept) < _ALL_TUBES):
                fresh = fresh[-1:] if self.elapsed and len(kept) < _MOST_TUBES else []
            kept += fresh
            if kind is Trajectory and fresh:
                truth = deserialize_message(fresh[-1].data, kind)
                self._start, self.elapsed = seconds_of(truth.header.stamp), truth.times[-1]

    def command_gaps(self) -> np.ndarray:
        """Return the seconds between the arrivals of `cmd_vel` during the drive."""
        arrivals = np.array([each.arrived for each in self._heard[TwistStamped]])
        return 1e-9 * np.diff(arrivals[1e-9 * arrivals > self._start])

    def driving_statuses(self) -> list[FilterStatus]:
        statuses = self._opened(FilterStatus)
        return [s for s in statuses if 0 <= seconds_of(s.header.stamp) - self._start < self.elapsed]

    def run(self) -> Run:
        """Return one entry for each of the filter's cycles during the drive.

        A physical vehicle is judged as far as the markers allow: its true position against the
        tube's outline on the ground, at the moment when each certified command's sample begins.
        For any other, `tube_escapes` is the filter's own count.
        """
        scenario, statuses, run = self._scenario, self.driving_statuses(), Run()
        start, truths = self._start, self._opened(Trajectory)
        times = np.concatenate([each.times for each in truths])
        states, inputs = (
            np.concatenate([getattr(each, name) for each in truths]).reshape(len(times), -1)
            for name in ("states", "inputs")
        )
        world = World(scenario, np.random.default_rng(self._seed))
        gaps = world.clearances(states, times)
        run.times = [seconds_of(status.header.stamp) - start for status in statuses]
        firsts = np.minimum(np.searchsorted(times, run.times, "right"), len(times) - 1)
        run.states, run.commands = list(states[firsts]), list(inputs[firsts])
        run.clearances = np.minimum.reduceat(gaps, firsts).tolist()
        run.modes, run.reasons, run.cycle_seconds = (
            [getattr(status, name) for status in statuses]
            for name in ("mode", "reason", "cycle_seconds")
        )
        run.contradictions = statuses[-1].tube_escapes - statuses[0].tube_escapes
        odometer = Odometer(scenario, run.states[0])
        run.progress = sum(map(odometer.advance, run.states))
        drawn, places = -math.inf, np.ascontiguousarray(states[:, :2].T)
        for cycle, stamp, outlines in self._tubes(run.times):
            if run.times[cycle] >= drawn + _TUBE_INTERVAL - 1e-3:
                run.tubes[cycle], drawn = outlines, run.times[cycle]
            moment = stamp + scenario.settings.dead_time
            certified = statuses[cycle].certified and len(outlines)
            if scenario.physics and certified and times[0] <= moment <= times[-1]:
                position = np.array([np.interp(moment, times, each) for each in places])
                run.judged_cycles += 1
                run.tube_escapes += outside_outline(outlines[0], position)
        if not scenario.physics:
            run.tube_escapes = run.contradictions
        return run

    def _tubes(self, cycles: list[float]) -> Iterator[tuple[int, float, np.ndarray]]:
        """Yield a cycle's index, its tube's stamp, and outlines (K, 8, 2) from that sample on."""
        for received in self._heard[MarkerArray]:
            markers = deserialize_message(received.data, MarkerArray).markers
            tube = next(marker for marker in markers if marker.ns == "tube")
            # A tube may bear the time at which its cycle was due, a little before that ran.
            stamp = seconds_of(tube.header.stamp) - self._start
            cycle = bisect.bisect_left(cycles, stamp - 1e-4)
            if (
                cycle < len(cycles)
                and cycles[cycle] - stamp < self._scenario.settings.control_period
            ):
                corners = [(point.x, point.y) for point in tube.points[::2]]
                yield cycle, stamp, np.reshape(corners, (-1, 8, 2))

    def _opened(self, kind: Any) -> list[Any]:
        return [deserialize_message(each.data, kind) for each in self._heard[kind]]
