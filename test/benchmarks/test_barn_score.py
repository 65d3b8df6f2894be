"""The BARN score, and the stop rules that the filter is compared with."""

import numpy as np
import pytest

from benchmarks.barn.contestant import Command, Odometry, Sweep
from benchmarks.barn.geometry import Box
from benchmarks.barn.score import barn_score, optimal_seconds
from benchmarks.barn.stop_rules import Approach, StopPolygon, VelocityPolygon

BODY = Box(ahead=0.2, behind=0.2, aside=0.15)
RULES = [StopPolygon, VelocityPolygon, Approach]


def decide(rule, wanted, distance, bearing=0.0):
    """Return the command of a vehicle at rest that sees one return."""
    contestant = rule(BODY)
    contestant.put_odometry(Odometry(0, 0, 0, 0, 0, 0))
    contestant.put_sweep(Sweep(0, np.array([bearing]), np.array([distance]), 0.05, 10))
    contestant.put_wanted(0, wanted)
    return contestant.decide(0)


def test_the_optimal_time_is_the_path_at_two_metres_a_second():
    assert optimal_seconds([[0, 0], [3, 4], [3, 9]]) == 5


@pytest.mark.parametrize(
    ("seconds", "score"), [(4, 0.5), (10, 0.5), (20, 0.25), (40, 0.125), (99, 0.125)]
)
def test_a_goal_counts_between_two_and_eight_optimal_times(seconds, score):
    assert barn_score(True, seconds, optimal=5) == score


def test_a_failure_scores_nothing():
    assert barn_score(False, 10, optimal=5) == 0


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("distance", "bearing"), [(np.inf, 0), (0.25, np.pi / 2)])
def test_a_clear_way_changes_nothing(rule, distance, bearing):
    assert decide(rule, Command(0.8, 0), distance, bearing) == (0.8, 0)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("distance", [0.205, -np.inf])
def test_a_return_at_the_bumper_or_too_near_to_measure_stops(rule, distance):
    assert decide(rule, Command(0.8, 0.3), distance) == (0, 0)


@pytest.mark.parametrize("rule", RULES)
def test_slowing_keeps_the_arc(rule):
    speed, turn_rate = decide(rule, Command(2, 0.1), 1.5)
    assert 0 < speed < 2
    assert turn_rate / speed == pytest.approx(0.05)


def test_the_velocity_polygon_grows_with_the_speed():
    assert decide(VelocityPolygon, Command(0.3, 0), 0.45) == (0.3, 0)
    assert decide(VelocityPolygon, Command(1.0, 0), 0.45) == (0, 0)


def test_approach_leaves_the_set_time_before_a_collision():
    speed, _ = decide(Approach, Command(1, 0), BODY.ahead + Approach.MARGIN + 0.9)
    assert 0.9 / speed == pytest.approx(Approach.TIME_BEFORE_COLLISION, rel=0.05)


def test_approach_looks_along_the_arc():
    on_the_left_arc = np.sqrt(2), np.pi / 4
    assert decide(Approach, Command(1, 1), *on_the_left_arc).speed < 0.5
    assert decide(Approach, Command(1, -1), *on_the_left_arc) == (1, -1)
