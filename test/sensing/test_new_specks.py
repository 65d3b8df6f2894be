"""A lone return in space that was just seen to be free waits for the next scan."""

import numpy as np
import pytest

from linrax_ros.safety.obstacles import Placement, Scan
from linrax_ros.safety.obstacles.beams import Beams
from linrax_ros.sensing.false_returns import without_new_specks


def scan_with(**returns):
    ranges = np.full(360, 3.0)
    for beam, distance in returns.items():
        ranges[int(beam[1:])] = distance
    return Scan(ranges, -np.pi, np.radians(1), 0.12, 3.5)


@pytest.mark.parametrize(
    ("before", "now", "dropped"),
    [
        ({}, {"b180": 0.4}, [180]),
        ({"b181": 0.42}, {"b180": 0.4}, []),
        ({"b180": np.nan}, {"b180": 0.4}, []),
        ({"b179": 0.2, "b180": 0.2}, {"b180": 0.4}, []),
        ({}, {"b180": 0.4, "b181": 0.4}, []),
        ({}, {"b180": 0.13}, []),
        ({}, {f"b{beam}": 1.0 for beam in range(100, 200, 5)}, []),
    ],
    ids=["new", "seen before", "unknown before", "hidden before", "wide", "too near", "a fence"],
)
def test_only_a_new_lone_return_waits(before, now, dropped):
    earlier, scan, place = scan_with(**before), scan_with(**now), Placement(position_error=0.01)
    kept = without_new_specks(
        scan, lambda: Beams(scan, place, 0.02), lambda: Beams(earlier, place, 0.02)
    )
    assert np.flatnonzero(np.isnan(kept.ranges)).tolist() == dropped
