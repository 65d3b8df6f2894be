"""One frame's pose in another, by the parameter `fixed_transforms` and then by tf2."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from linrax_ros.safety.pose import Placement
from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.sensing.conversions import flattened, matrix_of, seconds_of
from linrax_ros.sensing.node_settings import NodeSettings

_ROUNDING = 1e-6  # seconds, as a float since 1970 resolves less than a stamp does


class Link(NamedTuple):
    """One frame's placement in another."""

    placement: Placement
    fixed: bool = True
    upside_down: bool = False


class TransformBuffer(Protocol):
    """The transforms that have been published, as tf2 keeps them."""

    def now(self) -> float: ...

    def parents(self) -> dict[str, str]:
        """Return each frame's parent."""

    def lookup(self, target: str, frame: str, stamp: float | None) -> Any:
        """Return a `TransformStamped`, the newest without a `stamp`, or raise `LookupError`."""


class TransformPending(Fault):
    """The transform for this stamp has not arrived, but should soon."""


class Transforms:
    """Never takes two frames to be the same. What it cannot relate raises a `Fault` naming both."""

    def __init__(self, wiring: NodeSettings, buffer: TransformBuffer | None = None) -> None:
        self.wiring, self._buffer = wiring, buffer

    def knows(self, frame: str) -> bool:
        parents = self._parents()
        return frame in parents or frame in parents.values()

    def lineages(self, *frames: str) -> Iterator[list[str]]:
        """Yield each frame with its parent, its grandparent and so on."""
        parents = self._parents()
        for frame in frames:
            lineage = [frame]
            while lineage[-1] in parents and parents[lineage[-1]] not in lineage:
                lineage.append(parents[lineage[-1]])
            yield lineage

    def link(
        self, target: str, frame: str, stamp: float | None = None, may_flip: bool = False
    ) -> Link:
        """Return where `frame` stood in `target` at `stamp`, or else where it last did."""
        if frame and frame == target:
            return Link(Placement())
        matrix, fixed = self._relate(target, frame, stamp)
        pose, upright = flattened(f"the frame {frame!r}", matrix, may_flip), float(matrix[2, 2])
        # Flattening a tilt shortens one axis by 1 - cos, and turns the other by less than that.
        return Link(Placement(pose, skew=2 * max(1 - abs(upright), 0.0)), fixed, upright < 0)

    def matrix(self, target: str, frame: str, stamp: float | None = None) -> np.ndarray:
        """Return the same as a transform (4, 4), at any tilt."""
        return self._relate(target, frame, stamp)[0]

    def _parents(self) -> dict[str, str]:
        parents = self._buffer.parents() if self._buffer else {}
        return parents | {child: parent for child, (parent, _) in self.wiring.transforms.items()}

    def _relate(self, target: str, frame: str, stamp: float | None) -> tuple[np.ndarray, bool]:
        if not frame or not target:
            which = "frame_id" if target else "the odometry's child_frame_id"
            raise Fault(Reason.WRONG_FRAME, f"{which} is empty")
        if frame == target:
            return np.eye(4), True
        (target_root, outer), (root, inner) = self._root_of(target), self._root_of(frame)
        if root == target_root:
            return np.linalg.inv(outer) @ inner, True
        found = self._look_up(target_root, root, stamp, f"from the frame {frame!r} to {target!r}")
        shift, rotation = found.transform.translation, found.transform.rotation
        between = matrix_of(f"the frame {root!r}", shift, rotation)
        return np.linalg.inv(outer) @ between @ inner, not seconds_of(found.header.stamp)

    def _root_of(self, frame: str) -> tuple[str, np.ndarray]:
        matrix, tree = np.eye(4), self.wiring.transforms
        while frame in tree:
            frame, step = tree[frame]
            matrix = step @ matrix
        return frame, matrix

    def _look_up(self, target: str, frame: str, stamp: float | None, way: str) -> Any:
        if self._buffer is None:
            advice = "list one in fixed_transforms, or install tf2_ros"
            raise Fault(Reason.WRONG_FRAME, f"no transform {way}; {advice}")
        try:
            newest = self._buffer.lookup(target, frame, None)
            known_until = seconds_of(newest.header.stamp)
            age = self._buffer.now() - known_until
            if known_until and age > self.wiring.transform_timeout:
                raise Fault(Reason.WRONG_FRAME, f"no transform {way} for {age:.1f} s")
            if stamp is None or not known_until or abs(stamp - known_until) < 2 * _ROUNDING:
                return newest
            if stamp > known_until:
                raise TransformPending(Reason.STARTING, f"waits for its transform {way}")
            if stamp <= 0:
                raise Fault(Reason.WRONG_FRAME, f"stamp: is zero, but the transform {way} moves")
            return self._buffer.lookup(target, frame, stamp + _ROUNDING)
        except LookupError as error:
            raise Fault(Reason.WRONG_FRAME, f"no transform {way}: {error}") from None
