"""A log's transforms, kept as tf2 keeps them."""

import bisect
import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from linrax_ros.safety.reasons import Fault
from linrax_ros.sensing.conversions import matrix_of, seconds_of

_KEPT = 10.0  # seconds


class _Edge(NamedTuple):
    """A frame's poses in its parent. A static one has the single stamp 0."""

    parent: str
    stamps: list[float]
    transforms: list[Any]


class RecordedTransforms:
    """A `TransformBuffer` that needs no tf2."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._edges: dict[str, _Edge] = {}

    def now(self) -> float:
        return self._clock()

    def add(self, stamped: Any, is_static: bool) -> None:
        """Take any object with a `TransformStamped`'s fields."""
        parent, child = (
            name.lstrip("/") for name in (stamped.header.frame_id, stamped.child_frame_id)
        )
        stamp, edge = 0.0 if is_static else seconds_of(stamped.header.stamp), self._edges.get(child)
        if not edge or edge.parent != parent or not (stamp and edge.stamps[-1]):
            edge = self._edges[child] = _Edge(parent, [], [])
        place = bisect.bisect(edge.stamps, stamp)
        edge.stamps.insert(place, stamp)
        edge.transforms.insert(place, stamped.transform)
        old = bisect.bisect(edge.stamps, edge.stamps[-1] - _KEPT)
        del edge.stamps[:old], edge.transforms[:old]

    def parents(self) -> dict[str, str]:
        return {child: edge.parent for child, edge in self._edges.items()}

    def lookup(self, target: str, frame: str, stamp: float | None) -> Any:
        ups, downs = self._lineage(frame), self._lineage(target)
        common = next((each for each in ups if each in downs), None)
        if common is None:
            raise LookupError("the log does not relate them; add that to fixed_transforms")
        ups, downs = ups[: ups.index(common)], downs[: downs.index(common)]
        newest = min(
            (self._edges[each].stamps[-1] or math.inf for each in ups + downs), default=math.inf
        )
        time = 0.0 if newest == math.inf else stamp or newest
        matrix = np.linalg.inv(self._chained(downs, time)) @ self._chained(ups, time)
        rotation = dict(zip("xyzw", Rotation.from_matrix(matrix[:3, :3]).as_quat(), strict=True))
        shift = dict(zip("xyz", matrix[:3, 3], strict=True))
        link = SimpleNamespace(
            translation=SimpleNamespace(**shift), rotation=SimpleNamespace(**rotation)
        )
        header = SimpleNamespace(stamp=SimpleNamespace(sec=time, nanosec=0))
        return SimpleNamespace(header=header, transform=link)

    def _lineage(self, frame: str) -> list[str]:
        lineage = [frame]
        while (edge := self._edges.get(lineage[-1])) and edge.parent not in lineage:
            lineage.append(edge.parent)
        return lineage

    def _chained(self, frames: list[str], time: float) -> np.ndarray:
        matrix = np.eye(4)
        for frame in frames:
            matrix = self._pose(frame, time) @ matrix
        return matrix

    def _pose(self, frame: str, time: float) -> np.ndarray:
        _, stamps, transforms = self._edges[frame]
        if stamps[-1] and not stamps[0] <= time <= stamps[-1]:
            raise LookupError(f"the log has no pose of {frame!r} at that time")
        after = min(bisect.bisect_left(stamps, time), len(stamps) - 1)
        try:
            poses = [
                matrix_of(f"the frame {frame!r}", each.translation, each.rotation)
                for each in transforms[max(after - 1, 0) : after + 1]
            ]
        except Fault as fault:
            raise LookupError(str(fault)) from None
        if len(poses) == 1 or stamps[after] == stamps[after - 1]:
            return poses[-1]
        share, (first, last) = (
            (time - stamps[after - 1]) / (stamps[after] - stamps[after - 1]),
            poses,
        )
        turn = Rotation.from_matrix(first[:3, :3].T @ last[:3, :3]).as_rotvec()
        between = (1 - share) * first + share * last
        between[:3, :3] = first[:3, :3] @ Rotation.from_rotvec(share * turn).as_matrix()
        return between
