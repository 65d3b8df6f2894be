"""The closed loop around a vehicle with its own physics."""

import math
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from linrax_ros.safety import Decision, Plan
from linrax_ros.safety.obstacles.scan import Scan
from linrax_ros.sim.lidar import SCAN_INTERVAL, take_scan
from linrax_ros.sim.odometer import Odometer
from linrax_ros.sim.physics import CarPhysics, PhysicalVehicle
from linrax_ros.sim.run import Run
from linrax_ros.sim.scenario import Scenario, duration_of, state_for
from linrax_ros.sim.tube_judge import outside_polytope, sample_reached
from linrax_ros.sim.world import World


class Sensed(NamedTuple):
    """What the vehicle's sensors told at `stamp`."""

    stamp: float
    state: np.ndarray  # a physical vehicle's has the entries of `STATE_NAMES`
    scan: Scan | None


# From the time, and what has been sensed since the last cycle, to this cycle's decision.
Driver = Callable[[float, list[Sensed]], Decision]


class _Promise(NamedTuple):
    """A certified cycle says that the vehicle will be in this sample of the plan at `time`."""

    time: float
    plan: Plan
    sample: int


def drive_physical(
    scenario: Scenario, seed: int, world: World, driver: Driver, until: float, lidar: bool = False
) -> Run:
    """Send the vehicle only what goes on the wire, and judge what it truly does."""
    settings, period, run = scenario.settings, scenario.settings.control_period, Run()
    ground = _Ground(scenario, seed, world, lidar)
    vehicle, odometer = ground.vehicle, Odometer(scenario, ground.vehicle.state)
    for cycle in range(math.ceil(duration_of(scenario) / period - 1e-9)):
        now = cycle * period
        sensed, begun = ground.sensed_by(now - scenario.odom_delay), time.perf_counter()
        decision = driver(now, sensed)
        run.record(decision, vehicle.state, time.perf_counter() - begun, settings)

        speed, turn = decision.twist
        if isinstance(scenario.physics, CarPhysics):
            turn = decision.inputs[settings.vehicle.input_names.index("steering")]
        vehicle.command(now, speed, turn, side_speed=decision.side_speed)
        if decision.certified and decision.plan and (sample := sample_reached(decision, settings)):
            ground.promises.append(
                _Promise(now + settings.dead_time + period, decision.plan, sample)
            )
        run.clearances.append(ground.advance(now + period, run))
        run.progress += odometer.advance(vehicle.state)
        if run.progress >= until:
            break
    return run


class _Ground:
    """Moves the vehicle, and halts it at each moment at which it is sensed or judged."""

    def __init__(self, scenario: Scenario, seed: int, world: World, lidar: bool) -> None:
        assert scenario.physics is not None
        random = np.random.default_rng([seed, 1])
        self.vehicle = PhysicalVehicle(scenario.physics, scenario.start, random)
        self.promises: deque[_Promise] = deque()
        self._settings, self._world = scenario.settings, world
        self._odom_interval = 1 / scenario.physics.odom_rate
        # A real base's odometry is not in step with the filter's cycles.
        self._next_odom = random.uniform(0, self._odom_interval)
        self._next_scan = 0.0 if lidar else math.inf
        self._undelivered: deque[Sensed] = deque()

    def sensed_by(self, stamp: float) -> list[Sensed]:
        count = sum(each.stamp <= stamp for each in self._undelivered)
        return [self._undelivered.popleft() for _ in range(count)]

    def advance(self, until: float, run: Run) -> float:
        """Count the promises that fall due in `run`, and return the least gap to an obstacle."""
        passed = []
        while True:
            judging = self.promises[0].time if self.promises else math.inf
            moment = min(until, self._next_odom, judging)
            passed += self.vehicle.advance(moment)
            if moment == self._next_odom:
                self._sense(moment)
            elif moment == judging:
                run.judged_cycles += 1
                run.tube_escapes += self._is_broken(self.promises.popleft())
            else:
                times, states, _ = map(np.array, zip(*passed, strict=True))
                return float(self._world.clearances(states, times).min())

    def _sense(self, stamp: float) -> None:
        scan = None
        if stamp >= self._next_scan:
            scan = take_scan(self._world, self.vehicle.state, stamp)
            self._next_scan = stamp + SCAN_INTERVAL - 1e-6
        self._undelivered.append(Sensed(stamp, self.vehicle.measure(), scan))
        self._next_odom += self._odom_interval

    def _is_broken(self, promise: _Promise) -> bool:
        truth = self.vehicle.state
        # Any state of a set-point model after those of odometry is hidden.
        shown = truth if self._settings.takes_setpoints else state_for(self._settings, truth)
        return outside_polytope(promise.plan, promise.sample, shown)
