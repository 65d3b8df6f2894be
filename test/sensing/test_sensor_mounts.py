"""A mount in three dimensions places a return alike from `fixed_transforms` and from a buffer."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from sensing.rig import Message, Rig, header, scan

SHIFT = 0.3, -0.1, 0.4


class RecordedMount:
    """A `TransformBuffer` with one static transform, as a bag would give it."""

    def __init__(self, angles):
        turn = dict(zip("xyzw", Rotation.from_euler("ZYX", angles).as_quat(), strict=True))
        shift = dict(zip("xyz", SHIFT, strict=True))
        self._transform = Message(translation=Message(**shift), rotation=Message(**turn))

    def now(self):
        return 100.0

    def parents(self):
        return {"laser": "base_link"}

    def lookup(self, target, frame, stamp):
        return Message(header=header(target, 0.0), transform=self._transform)


def scanned(angles, buffered):
    entry = " ".join(map(str, ("base_link", "laser", *SHIFT, *angles)))
    rig = Rig([], RecordedMount(angles)) if buffered else Rig([entry])
    ranges = np.where(np.arange(360) == 240, 3.0, math.inf)
    rig.odometry().send("scan", scan(ranges, time_increment=0.0))
    return rig


@pytest.mark.parametrize("buffered", [False, True])
@pytest.mark.parametrize("angles", [(1.0, 0, 0), (1.0, 0, math.pi), (-2.0, 0.3, 0.3)])
def test_a_level_hanging_or_tilted_lidar_covers_its_return(angles, buffered):
    point = Rotation.from_euler("ZYX", angles).apply([1.5, 1.5 * math.sqrt(3), 0]) + SHIFT
    rig = scanned(angles, buffered)
    assert rig.gap([point[:2]]) <= 0 < rig.gap([0.7 * point[:2]])


def test_a_lidar_that_looks_at_the_floor_is_refused():
    assert "'laser': is tilted" in str(scanned((0, 1.0, 0), buffered=False).fault)
