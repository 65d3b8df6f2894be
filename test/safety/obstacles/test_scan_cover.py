import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.capsule_distance import gap_to_cover, in_world

from linrax_ros import InputError
from linrax_ros.safety import Settings
from linrax_ros.safety.obstacles.scan import Scan, ScanCover
from linrax_ros.safety.pose import Placement, Pose

HEADER = {"angle_min": -0.5, "angle_increment": 0.01, "range_min": 0.2, "range_max": 10.0}
EXACT = Settings(footprint_radius=0.3, scan_error=0)
ROOM = np.linspace(-2.35, 2.35, 1080)


def polar(distances, angles):
    return np.column_stack([distances * np.cos(angles), distances * np.sin(angles)])


def cover(ranges, sensor=None, settings=EXACT, **header):
    scan = Scan(np.asarray(ranges, float), **HEADER | header)
    return ScanCover(scan, sensor or Placement(), settings).rows(np.zeros(2), np.inf, 0)[:, :5]


def cover_room(beyond_the_door, **changes):
    """A square room with a doorway 0.8 m wide, 2 m ahead."""
    ranges = 2 / np.maximum(abs(np.cos(ROOM)), abs(np.sin(ROOM)))
    ranges[abs(ROOM) < np.arctan(0.4 / 2)] = beyond_the_door
    header = {"angle_min": ROOM[0], "angle_increment": ROOM[1] - ROOM[0]}
    return cover(ranges, settings=dataclasses.replace(EXACT, **changes), **header)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 2**32 - 1),
    count=st.integers(1, 90),
    increment=st.sampled_from([0.004, -0.004, 0.03, -0.07]),
    pose=st.sampled_from([(0.0, 0.0, 0.0), (1.0, -2.0, 3.0), (5e5, 5.7e6, -1.0)]),
    roughness=st.sampled_from([0.005, 0.05, 1.0]),
    error=st.sampled_from([0.0, 0.03]),
    shift=st.sampled_from([0.0, 0.02]),
    swing=st.sampled_from([0.0, 0.01, 0.4]),
    shadows=st.booleans(),
)
def test_all_that_a_beam_may_have_hit_is_covered(
    seed, count, increment, pose, roughness, error, shift, swing, shadows
):
    random = np.random.default_rng(seed)
    ranges = 2 + np.cumsum(random.normal(0, roughness, count))
    odd = random.random(count) < random.choice([0, 0.1, 0.8])
    ranges[odd] = random.choice([np.nan, np.inf, -np.inf, 0.0, 11.0], odd.sum())
    ranges[random.integers(count)] = 2.0
    own = dataclasses.replace(EXACT, scan_error=error, scan_shadows_block=shadows)
    capsules = cover(ranges, Placement(Pose(*pose), shift, swing), own, angle_increment=increment)

    angles = -0.5 + increment * np.arange(count)
    valid, close = (ranges >= 0.2) & (ranges <= 10), ranges == -np.inf
    hits = []
    for side in (-increment / 2, 0, increment / 2):
        hits += [polar(ranges[valid] + wrong, angles[valid] + side) for wrong in (-error, error)]
        hits += [polar(distance, angles[close] + side) for distance in (0, 0.1, 0.2 + error)]
    returns = polar(ranges[valid], angles[valid])
    joined = np.linalg.norm(np.diff(returns, axis=0), axis=1) < 0.3
    neighbours = np.diff(np.flatnonzero(valid)) == 1
    hits.append((returns[1:] + returns[:-1])[joined & neighbours] / 2)
    for yaw in (-swing, 0.3 * swing, swing):
        true_pose = np.add(pose, [*polar(shift, random.uniform(0, 7))[0], yaw])
        assert (gap_to_cover(in_world(np.concatenate(hits), true_pose), capsules) <= 0).all()
    needed = 10.1 * (abs(increment) / 2 + swing + swing**2) + error + shift
    assert (capsules[:, 4] <= needed + 0.03).all()


def test_a_wrong_range_does_not_narrow_a_corridor_far_ahead():
    angles = 0.2 + 0.004 * np.arange(20)
    own = dataclasses.replace(EXACT, scan_error=0.1)
    capsules = cover(1 / np.sin(angles), settings=own, angle_min=0.2, angle_increment=0.004)
    assert gap_to_cover([[4, 0]], capsules) > 0.95


def test_a_room_takes_a_capsule_a_wall_and_keeps_its_doorway_open():
    capsules = cover_room(np.inf)
    assert len(capsules) == 4
    assert gap_to_cover([[2, 0], [0, 0]], capsules) == pytest.approx([0.4, 2], abs=0.02)


@pytest.mark.parametrize("beyond_the_door", [6.0, np.inf])
def test_shadows_can_block(beyond_the_door):
    edge_and_middle = [[4, 0.8], [4, 0], [2, 0]]
    assert gap_to_cover(edge_and_middle, cover_room(beyond_the_door)).min() > 0.35
    gaps = gap_to_cover(edge_and_middle, cover_room(beyond_the_door, scan_shadows_block=True))
    assert gaps[0] <= 0
    assert gaps[1:] == pytest.approx([0.78, 0.39], abs=0.05)


def test_noise_does_not_cut_a_wall_into_crumbs():
    random = np.random.default_rng(0)
    for distance in np.linspace(0.5, 3, 40):
        assert len(cover(distance + random.uniform(-0.005, 0.005, 30))) <= 3


def test_a_full_turn_is_joined_across_its_seam():
    ranges = np.full(360, 2.0)
    ranges[-3:] = np.nan
    capsules = cover(ranges, angle_min=0, angle_increment=np.pi / 180)
    assert gap_to_cover(polar(2.0, np.radians([-2.0])), capsules) <= 0


def test_no_return_and_discarded_beams_cover_nothing():
    assert cover([np.inf, np.nan, 0.1, 11.0, -1.0]).shape == (0, 5)


def test_a_covered_sensor_takes_few_capsules():
    capsules = cover(np.full(400, -np.inf))
    assert len(capsules) <= 28
    assert gap_to_cover(polar(0.2, np.linspace(-0.5, 3.49, 99)), capsules).max() <= 0


@pytest.mark.parametrize(
    "change",
    [
        {"ranges": []},
        {"ranges": [np.nan, 0.0, 12.0]},
        {"angle_min": np.nan},
        {"angle_increment": 0.0},
        {"angle_increment": np.nan},
        {"angle_increment": 1.0},
        {"range_min": -1.0},
        {"range_max": 0.0},
        {"range_max": np.nan},
    ],
    ids=str,
)
def test_a_bad_scan_names_its_field(change):
    with pytest.raises(InputError, match=f"{next(iter(change))}: "):
        cover(**{"ranges": [1.0] * 100} | change)
