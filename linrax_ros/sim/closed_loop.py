"""Drive a scenario without ROS: with the node's own supervisor, or with no filter at all."""

import copy
import math
import time
from collections import deque

import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.models import Model
from linrax_ros.runtime import in_float64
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
from linrax_ros.safety.motion import Motion
from linrax_ros.safety.obstacles.scan import ScanCover
from linrax_ros.safety.pose import Pose
from linrax_ros.safety.problem import Reference
from linrax_ros.safety.search.guidance import nominal_inputs, prepare
from linrax_ros.sim.lidar import SCAN_INTERVAL, take_scan
from linrax_ros.sim.odometer import Odometer
from linrax_ros.sim.physical_loop import Driver, Sensed, drive_physical
from linrax_ros.sim.pursuit import Pursuit
from linrax_ros.sim.run import Run
from linrax_ros.sim.scenario import Scenario, duration_of, require_drivable
from linrax_ros.sim.tube_judge import outside_polytope, sample_reached
from linrax_ros.sim.vehicle import SUBSTEPS, Vehicle, compiled_for, undisturbed_states
from linrax_ros.sim.world import World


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
    require_drivable(scenario)
    supervisor, settings = supervisor or Supervisor(scenario.settings), scenario.settings
    supervisor.reset(settings)
    world, inbox = World(scenario, np.random.default_rng(seed)), supervisor.inbox
    nominal = closed_loop_nominal(scenario)
    for source, cover in () if lidar else scenario.covers().items():
        inbox.put_obstacles(0.0, source if world.moves or source == "map" else "static", cover)

    def filtered(now: float, sensed: list[Sensed]) -> Decision:
        for stamp, measured, scan in sensed:
            state = supervisor.model.state_from(*measured) if scenario.physics else measured
            inbox.put_odometry(now, stamp, state)
            if scan:
                sensor = Motion(stamp, Pose(*measured[:3])).placement(settings, stamp)
                inbox.put_obstacles(now, "scan", ScanCover(scan, sensor, settings), stamp)
        if isinstance(nominal, Twist):
            nominal.stamp = now
        inbox.put_nominal(now, nominal)
        if world.moves and not lidar:
            inbox.put_obstacles(now, "obstacles", ObstacleList(world.obstacles_at(now), now), now)
        if now == 0:
            supervisor.plan_ahead(now, now)
        decision = supervisor.decide(now)
        supervisor.plan_ahead(now, now + settings.control_period)
        return decision

    drive = drive_physical if scenario.physics else _drive
    run = drive(scenario, seed, world, filtered, until, lidar)
    run.contradictions = supervisor.tube_escapes
    return run


def simulate_unfiltered(scenario: Scenario, seed: int = 0, until: float = math.inf) -> Run:
    """Send the nominal straight to the motors, blind to obstacles."""
    require_drivable(scenario)
    world = World(scenario, np.random.default_rng(seed))
    if scenario.physics:
        return drive_physical(scenario, seed, world, _pursuing(scenario), until)
    return _drive(scenario, seed, world, _guided(scenario), until)


def closed_loop_nominal(scenario: Scenario) -> Trajectory | Path | Twist:
    """Return the nominal. Bare inputs gain the states that they lead to, for rejoining."""
    nominal, settings = scenario.nominal, scenario.settings
    if not isinstance(nominal, Trajectory) or nominal.states is not None:
        return copy.copy(nominal)
    count = math.ceil(duration_of(scenario) / settings.control_period) + settings.periods + 2
    times = settings.control_period * np.arange(count)
    inputs = np.clip(nominal.inputs_at(times), settings.input_lower, settings.input_upper)
    return Trajectory(times, inputs, undisturbed_states(settings, scenario.start, inputs))


def _pursuing(scenario: Scenario) -> Driver:
    pursuit, reading = Pursuit(scenario), np.r_[scenario.start[:3], 0.0, 0.0]

    def unfiltered(now: float, sensed: list[Sensed]) -> Decision:
        nonlocal reading
        reading = sensed[-1].state if sensed else reading
        inputs, twist = pursuit.command(now, reading)
        side_speed = inputs[2] if scenario.settings.vehicle.holonomic else 0.0
        return Decision(
            now, Mode.UNCERTIFIED, Reason.CLEAR, "", inputs, twist, side_speed=side_speed
        )

    return unfiltered


def _guided(scenario: Scenario) -> Driver:
    settings, nominal = scenario.settings, copy.copy(scenario.nominal)
    follow = compiled_for(settings.vehicle, _follow)

    def unfiltered(now: float, sensed: list[Sensed]) -> Decision:
        with in_float64():
            reference = nominal.reference(settings, now, sensed[-1].state)
            wanted = follow(reference, sensed[-1].state, settings.control_period)
        inputs = np.clip(np.asarray(wanted), settings.input_lower, settings.input_upper)
        return Decision(now, Mode.UNCERTIFIED, Reason.CLEAR, "", inputs)

    return unfiltered


def _follow(model: Model, reference: Reference, state: Array, period: Array) -> Array:
    guidance = prepare(model, reference, period)
    return nominal_inputs(model, guidance.guide, guidance.at(jnp.zeros(())), state, period)


def _drive(
    scenario: Scenario, seed: int, world: World, driver: Driver, until: float, lidar: bool = False
) -> Run:
    """Drive the filter's own model, with every error at its stated bound."""
    settings, period, run = scenario.settings, scenario.settings.control_period, Run()
    vehicle = Vehicle(settings, scenario.start, np.random.default_rng([seed, 1]))
    odometer = Odometer(scenario, vehicle.state)
    readings: deque[Sensed] = deque(maxlen=1 + math.ceil(scenario.odom_delay / period - 1e-9))
    fractions = np.arange(1, SUBSTEPS + 1) / SUBSTEPS
    danger = np.zeros(2)
    for cycle in range(math.ceil(duration_of(scenario) / period - 1e-9)):
        now = cycle * period
        scans = lidar and cycle % math.ceil(SCAN_INTERVAL / period - 1e-9) == 0
        scan = take_scan(world, vehicle.state, now) if scans else None
        readings.append(Sensed(now, vehicle.measure(), scan))
        begun = time.perf_counter()
        decision = driver(now, [readings[0]])
        run.record(decision, vehicle.state, time.perf_counter() - begun, settings)

        passed = vehicle.drive(decision.inputs, decision.stop, period, danger)
        gap, danger = world.approach(passed, now + period * fractions)
        run.clearances.append(gap)
        if decision.plan is not None and (sample := sample_reached(decision, settings)):
            run.judged_cycles += 1
            run.tube_escapes += outside_polytope(decision.plan, sample, vehicle.state)
        run.progress += odometer.advance(vehicle.state)
        if run.progress >= until:
            break
    return run
