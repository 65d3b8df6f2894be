"""Drive a scenario without ROS: with the node's own supervisor, or with no filter at all."""

import copy
import math
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.models import Model
from linrax_ros.safety import (
    Decision,
    Mode,
    ObstacleList,
    Path,
    Reason,
    Supervisor,
    Trajectory,
    Twist,
)
from linrax_ros.safety.drawing import cross_sections
from linrax_ros.safety.guidance import nominal_inputs, prepare
from linrax_ros.safety.motion import Motion
from linrax_ros.safety.obstacles.scan import Scan, ScanCover
from linrax_ros.safety.pose import Pose
from linrax_ros.safety.problem import Reference
from linrax_ros.safety.supervision.commitment import Commitment
from linrax_ros.safety.supervision.estimator import Estimate
from linrax_ros.sim.lidar import SCAN_INTERVAL, take_scan
from linrax_ros.sim.odometer import Odometer
from linrax_ros.sim.run import Run
from linrax_ros.sim.scenario import Scenario
from linrax_ros.sim.vehicle import SUBSTEPS, Vehicle, compiled_for, undisturbed_states
from linrax_ros.sim.world import World

_TUBE_INTERVAL = 0.1  # seconds between the tubes kept for pictures


class _Sensed(NamedTuple):
    """What the vehicle's sensors told at `stamp`."""

    stamp: float
    state: np.ndarray
    scan: Scan | None


# From the time and the newest sensing to the cycle's decision.
_Driver = Callable[[float, _Sensed], Decision]


def simulate(
    scenario: Scenario,
    seed: int = 0,
    supervisor: Supervisor | None = None,
    until: float = math.inf,
    lidar: bool = False,
) -> Run:
    """Run the filter in closed loop, for the scenario's duration or `until` metres of progress.

    Passing a `supervisor` spares compiling; it is reset. With `lidar`, the filter knows of
    obstacles only what a simulated lidar sees.
    """
    supervisor, settings = supervisor or Supervisor(scenario.settings), scenario.settings
    supervisor.reset(settings)
    world, inbox = World(scenario, np.random.default_rng(seed)), supervisor.inbox
    nominal = closed_loop_nominal(scenario)
    for source, cover in () if lidar else scenario.covers().items():
        inbox.put_obstacles(0.0, source if world.moves or source == "map" else "static", cover)

    def filtered(now: float, sensed: _Sensed) -> Decision:
        stamp, measured, scan = sensed
        inbox.put_odometry(now, stamp, measured)
        if isinstance(nominal, Twist):
            nominal.stamp = now
        inbox.put_nominal(now, nominal)
        if scan:
            sensor = Motion(stamp, Pose(*measured[:3])).placement(settings, stamp)
            inbox.put_obstacles(now, "scan", ScanCover(scan, sensor, settings), stamp)
        elif world.moves and not lidar:
            inbox.put_obstacles(now, "obstacles", ObstacleList(world.obstacles_at(now), now), now)
        if now == 0:
            supervisor.plan_ahead(now, now)
        decision = supervisor.decide(now)
        supervisor.plan_ahead(now, now + settings.control_period)
        return decision

    return _drive(scenario, seed, world, filtered, until, lidar)


def simulate_unfiltered(scenario: Scenario, seed: int = 0, until: float = math.inf) -> Run:
    """Send the nominal straight to the motors, blind to obstacles."""
    settings, nominal = scenario.settings, copy.copy(scenario.nominal)
    follow = compiled_for(settings.vehicle, _follow)

    def unfiltered(now: float, sensed: _Sensed) -> Decision:
        with jax.enable_x64(True):
            reference = nominal.reference(settings, now, sensed.state)
            wanted = follow(reference, sensed.state, settings.control_period)
        inputs = np.clip(np.asarray(wanted), settings.input_lower, settings.input_upper)
        return Decision(now, Mode.UNCERTIFIED, Reason.CLEAR, "", inputs)

    return _drive(scenario, seed, World(scenario, np.random.default_rng(seed)), unfiltered, until)


def duration_of(scenario: Scenario) -> float:
    """Return `duration` or, without it, time enough for the nominal to play out."""
    nominal, settings = scenario.nominal, scenario.settings
    if scenario.duration:
        return scenario.duration
    if isinstance(nominal, Path) and settings.speed:
        return 1.25 * nominal.length / settings.speed + 2 * settings.horizon
    return max(settings.horizon, nominal.times[-1] if isinstance(nominal, Trajectory) else 0)


def closed_loop_nominal(scenario: Scenario) -> Trajectory | Path | Twist:
    """Return the nominal. Bare inputs gain the states that they lead to, for rejoining."""
    nominal, settings = scenario.nominal, scenario.settings
    if not isinstance(nominal, Trajectory) or nominal.states is not None:
        return copy.copy(nominal)
    count = math.ceil(duration_of(scenario) / settings.control_period) + settings.periods + 2
    times = settings.control_period * np.arange(count)
    inputs = np.clip(nominal.inputs_at(times), settings.input_lower, settings.input_upper)
    return Trajectory(times, inputs, undisturbed_states(settings, scenario.start, inputs))


def _follow(model: Model, reference: Reference, state: Array, period: Array) -> Array:
    guidance = prepare(model, reference, period)
    return nominal_inputs(model, guidance.guide, guidance.at(jnp.zeros(())), state, period)


def _drive(
    scenario: Scenario, seed: int, world: World, driver: _Driver, until: float, lidar: bool = False
) -> Run:
    settings, period, run = scenario.settings, scenario.settings.control_period, Run()
    vehicle = Vehicle(settings, scenario.start, np.random.default_rng([seed, 1]))
    odometer = Odometer(scenario, vehicle.state)
    readings: deque[_Sensed] = deque(maxlen=1 + math.ceil(scenario.odom_delay / period - 1e-9))
    fractions = np.arange(1, SUBSTEPS + 1) / SUBSTEPS
    danger = np.zeros(2)
    for cycle in range(math.ceil(duration_of(scenario) / period - 1e-9)):
        now = cycle * period
        scans = lidar and cycle % math.ceil(SCAN_INTERVAL / period - 1e-9) == 0
        scan = take_scan(world, vehicle.state, now) if scans else None
        readings.append(_Sensed(now, vehicle.measure(), scan))
        begun = time.perf_counter()
        decision = driver(now, readings[0])
        run.cycle_seconds.append(time.perf_counter() - begun)
        run.times.append(now)
        run.states.append(vehicle.state)
        run.commands.append(decision.inputs)
        run.modes.append(decision.mode.value)
        run.reasons.append(decision.reason.value)

        positions = vehicle.drive(decision.inputs, decision.stop, period, danger)[:, :2]
        gap, danger = world.approach(positions, now + period * fractions)
        run.clearances.append(gap - settings.footprint_radius)
        if decision.plan is not None:
            sample = min(decision.sample + 1, settings.periods)
            truth = Estimate(now, vehicle.state, np.full(len(vehicle.state), 1e-9))
            run.tube_escapes += Commitment(decision.plan, now, settings).rules_out(sample, truth)
            if cycle % max(round(_TUBE_INTERVAL / period), 1) == 0:
                samples = np.linspace(decision.sample, settings.periods, 16).astype(int)
                run.tubes[cycle] = cross_sections(decision.plan, samples)
        run.progress += odometer.advance(vehicle.state)
        if run.progress >= until:
            break
    return run
