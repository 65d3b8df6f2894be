"""One run of one contestant through one world."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from benchmarks.barn.contestant import Command, Contestant, Odometry
from benchmarks.barn.lidar import Lidar
from benchmarks.barn.proving import ProvingGround
from benchmarks.barn.score import barn_score, optimal_seconds
from linrax_ros.compat import StrEnum

# Both in seconds, and as the proving ground has them over ROS.
_WARM_UP = 1.0
_PLANNER_PERIOD = 0.05
_LEAST_PROGRESS = 0.05  # metres; less is a stall


class Ending(StrEnum):
    GOAL = "goal"
    CONTACT = "contact"
    TIMEOUT = "timeout"


class Run(NamedTuple):
    ending: Ending
    seconds: float
    score: float
    counts: Counter[str]  # the contestant's own, without the warm-up


def drive(
    ground: ProvingGround,
    contestant: Contestant,
    world_number: int,
    seed: int,
    patience: float = math.inf,
) -> Run:
    """Drive to the goal, a contact or the time limit, or until a stall of `patience` seconds."""
    world = ground.world(world_number)
    course = world.course
    vehicle_random, lidar_random = np.random.default_rng([seed, world_number]).spawn(2)
    vehicle = ground.jackal(world, vehicle_random)
    lidar = Lidar(vehicle.numbers.lidar, lidar_random)
    contestant.reset(course.speed)

    def due(step: int, period: float) -> bool:
        return step % round(period / ground.step) == 0

    ending, warm_up_counts = Ending.TIMEOUT, Counter[str]()
    furthest = furthest_at = 0.0
    for step in range(-round(_WARM_UP / ground.step), round(course.seconds / ground.step) + 1):
        elapsed, pose = step * ground.step, vehicle.truth()
        now, centres = _WARM_UP + elapsed, world.centres_from(pose)
        if (ground.body.distance(centres) <= world.radii).any():
            ending = Ending.CONTACT
            break
        if due(step, 1 / vehicle.numbers.odom_hz):
            contestant.put_odometry(Odometry(now, *vehicle.measure()))
        if due(step, lidar.period):
            contestant.put_sweep(lidar.sweep(now, centres, world.radii))
        if step == 0:
            warm_up_counts.update(contestant.counts())
        if step >= 0 and due(step, _PLANNER_PERIOD):
            if course.advance(pose):
                ending = Ending.GOAL
                break
            if course.progress > furthest + _LEAST_PROGRESS:
                furthest, furthest_at = course.progress, elapsed
            if elapsed > furthest_at + patience:
                break
            contestant.put_wanted(now, Command(*course.twist(elapsed, pose)))
        if due(step, contestant.period):
            command = contestant.decide(now)
            if step >= 0:
                vehicle.command(*command)
        vehicle.step()
    score = barn_score(ending is Ending.GOAL, elapsed, optimal_seconds(course.path))
    return Run(ending, elapsed, score, Counter(contestant.counts()) - warm_up_counts)
