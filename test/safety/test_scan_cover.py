import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.capsule_distance import gap_to_cover, in_world

from linrax_ros import InputError
from linrax_ros.safety.obstacles.scan import cover_scan

HEADER = {
    "angle_min": -0.5,
    "angle_increment": 0.01,
    "range_min": 0.2,
    "range_max": 10.0,
    "sensor_pose": (0.0, 0.0, 0.0),
    "join_within": 0.3,
}


def polar(distances, angles):
    return np.column_stack([distances * np.cos(angles), distances * np.sin(angles)])


@settings(max_examples=120, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 2**32 - 1),
    count=st.integers(1, 90),
    increment=st.sampled_from([0.004, -0.004, 0.03, -0.07]),
    pose=st.sampled_from([(0.0, 0.0, 0.0), (1.0, -2.0, 3.0), (5e5, 5.7e6, -1.0)]),
    roughness=st.sampled_from([0.005, 0.05, 1.0]),
    error=st.sampled_from([0.0, 0.03]),
    reach=st.sampled_from([np.inf, 2.0]),
    tolerance=st.sampled_from([0.0, 0.02, 0.3]),
)
def test_all_that_a_beam_may_have_hit_is_covered(
    seed, count, increment, pose, roughness, error, reach, tolerance
):
    random = np.random.default_rng(seed)
    ranges = 2 + np.cumsum(random.normal(0, roughness, count))
    odd = random.random(count) < random.choice([0, 0.1, 0.8])
    ranges[odd] = random.choice([np.nan, np.inf, -np.inf, 0.0, 11.0], odd.sum())
    ranges[random.integers(count)] = 2.0
    options = {"join_within": 0.3, "range_error": error, "reach": reach, "tolerance": tolerance}
    capsules = cover_scan(ranges, -1.0, increment, 0.2, 10.0, pose, **options)

    angles = -1.0 + increment * np.arange(count)
    valid, close = (ranges >= 0.2) & (ranges <= 10), ranges == -np.inf
    hits = []
    for side in (-increment / 2, 0, increment / 2):
        hits += [polar(ranges[valid] + shift, angles[valid] + side) for shift in (-error, error)]
        hits += [polar(distance, angles[close] + side) for distance in (0, 0.1, 0.2 + error)]
    returns = polar(ranges[valid], angles[valid])
    joined = np.linalg.norm(np.diff(returns, axis=0), axis=1) < 0.3
    neighbours = np.diff(np.flatnonzero(valid)) == 1
    hits.append((returns[1:] + returns[:-1])[joined & neighbours] / 2)
    points = np.concatenate(hits)
    points = points[np.linalg.norm(points, axis=1) <= reach]
    assert (gap_to_cover(in_world(points, pose), capsules) <= 0).all()
    assert (capsules[:, 4] <= 10 * abs(increment) / 2 + error + 2 * tolerance + 1e-7).all()


def test_a_room_takes_a_capsule_a_wall_and_keeps_its_doorway_open():
    angles = np.linspace(-2.35, 2.35, 1080)
    ranges = 2 / np.maximum(abs(np.cos(angles)), abs(np.sin(angles)))
    ranges[abs(angles) < np.arctan(0.4 / 2)] = np.inf
    header = HEADER | {"angle_min": angles[0], "angle_increment": angles[1] - angles[0]}
    capsules = cover_scan(ranges.astype(np.float32), **header)
    assert len(capsules) == 4
    assert gap_to_cover([[2, 0], [0, 0]], capsules) == pytest.approx([0.4, 2], abs=0.02)


def test_a_full_turn_is_joined_across_its_seam():
    ranges = np.full(360, 2.0)
    ranges[-3:] = np.nan
    capsules = cover_scan(ranges, **HEADER | {"angle_min": 0, "angle_increment": np.pi / 180})
    assert gap_to_cover(polar(2.0, np.radians([-2.0])), capsules) <= 0


def test_no_return_and_discarded_beams_cover_nothing():
    assert cover_scan([np.inf, np.nan, 0.1, 11.0, -1.0], **HEADER).shape == (0, 5)


def test_a_covered_sensor_takes_few_capsules():
    capsules = cover_scan(np.full(400, -np.inf), **HEADER)
    assert len(capsules) <= 21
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
        {"sensor_pose": (0, np.nan, 0)},
        {"join_within": np.nan},
        {"range_error": -0.1},
        {"reach": np.nan},
    ],
    ids=str,
)
def test_a_bad_scan_names_its_field(change):
    with pytest.raises(InputError, match=f"scan: {next(iter(change))}"):
        cover_scan(**{"ranges": [1.0] * 100} | HEADER | change)
