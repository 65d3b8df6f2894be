"""Where a message's frame stands in the filter's: by a transform, or by the vehicle's odometry."""

import math
from typing import NamedTuple

from linrax_ros.safety import Settings
from linrax_ros.safety.motion import Motion
from linrax_ros.safety.pose import Placement, Pose
from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.sensing.track import Track, enclosing, mounted
from linrax_ros.sensing.transforms import Link, Transforms


class Location(NamedTuple):
    """Where a message's frame stands in the filter's."""

    placement: Placement
    upside_down: bool
    drifts: bool  # the frame is on the ground, and localisation keeps correcting it


class SensorPath(NamedTuple):
    """Where a sensor was, at even times through a sweep."""

    knots: list[Placement]
    upside_down: bool
    mount: Placement | None  # in the vehicle's frame, if it rides on the vehicle


class Frames:
    """Knows the filter's frame, `world`, and the vehicle's, `body`, once odometry has come."""

    def __init__(self, transforms: Transforms) -> None:
        self.transforms = transforms
        self.world, self.body, self._odometry_frame = transforms.wiring.frame.lstrip("/"), "", ""
        self.odometry = Track()

    def track(self, frame: str, body: str, motion: Motion) -> Motion:
        """Return odometry in the filter's frame, which the first names unless a setting has."""
        if not frame:
            raise Fault(Reason.WRONG_FRAME, "frame_id is empty")
        if self.body and body != self.body:
            raise Fault(Reason.WRONG_FRAME, f"child_frame_id: was {self.body!r}, and is {body!r}")
        world = self.world or frame
        if body in next(self.transforms.lineages(world)):
            raise Fault(Reason.WRONG_FRAME, f"the frame {world!r} moves with the vehicle")
        pose = self.transforms.link(world, frame).placement.pose.then(motion.pose)
        self.world, self.body, self._odometry_frame = world, body, frame
        return motion._replace(pose=pose)

    def is_known(self, frame: str) -> bool:
        """Is it part of any transform, or a frame of the odometry?"""
        return frame in (self.world, self.body, self._odometry_frame) or self.transforms.knows(
            frame
        )

    def require_body(self, frame: str) -> None:
        """Raise a `Fault` unless the frame stands where the vehicle's does."""
        x, y, yaw = self.transforms.link(self.body, frame).placement.pose
        if max(abs(x), abs(y), abs(math.remainder(yaw, math.tau))) > 1e-3:
            text = f"frame_id: {frame!r} does not stand where {self.body!r} does"
            raise Fault(Reason.WRONG_FRAME, text)

    def rides(self, frame: str) -> bool:
        """Is the frame attached to the vehicle?"""
        return self._anchor(frame)[1]

    def follow(
        self, settings: Settings, frame: str, start: float, end: float, offset: Placement
    ) -> SensorPath:
        """Place a sensor that stands at `offset` in `frame`, from `start` until `end`."""
        if not self.rides(frame):
            place = self.locate(settings, frame, start, end - start, may_flip=True)
            return SensorPath([place.placement.then(offset)], place.upside_down, None)
        link = self._held(self.body, frame, start, end - start, may_flip=True)
        mount, knots = link.placement.then(offset), self.odometry.knots(settings, start, end)
        return SensorPath(mounted(knots, mount), link.upside_down, mount)

    def locate(
        self, settings: Settings, frame: str, stamp: float, sweep: float = 0, may_flip: bool = False
    ) -> Location:
        """Place what was seen in `frame`, from `stamp` until `sweep` seconds later.

        Only what is given in a frame on the ground may follow that frame. From any other, it must
        stay where it was at its stamp, or an obstacle would ride along with its observer.
        """
        anchor, rides = self._anchor(frame)
        if rides:
            mount = self._held(self.body, frame, stamp, sweep, may_flip)
            vehicle = enclosing(self.odometry.knots(settings, stamp, stamp + sweep))
            return Location(vehicle.then(mount.placement), mount.upside_down, drifts=False)
        if anchor and self.transforms.link(anchor, frame, may_flip=may_flip).fixed:
            link = self.transforms.link(self.world, frame, may_flip=may_flip)
            return Location(link.placement, link.upside_down, drifts=not link.fixed)
        # It may ride on the vehicle by another name, and then its transform is only a measurement.
        link = self._held(self.world, frame, stamp, sweep, may_flip)
        x, y, yaw = settings.measurement_error[:3]
        doubt = Placement(Pose(), math.hypot(x, y) + yaw * settings.footprint_radius, yaw)
        return Location(link.placement.then(doubt), link.upside_down, drifts=False)

    def _held(self, target: str, frame: str, stamp: float, sweep: float, may_flip: bool) -> Link:
        """Return the link at `stamp`, with errors that allow for its motion during the sweep."""
        link = self.transforms.link(target, frame, stamp, may_flip)
        if link.fixed or not sweep:
            return link
        first = link.placement
        last = self.transforms.link(target, frame, stamp + sweep, may_flip).placement
        x, y, yaw = first.pose.inverse().then(last.pose)
        moved = math.hypot(x, y) + max(first.position_error, last.position_error)
        turned = abs(math.remainder(yaw, math.tau))
        return link._replace(
            placement=Placement(first.pose, moved, turned, max(first.skew, last.skew))
        )

    def _anchor(self, frame: str) -> tuple[str | None, bool]:
        """Return its nearest ancestor on the ground or the vehicle, and if it is the latter."""
        lineage, vehicle, *grounds = self.transforms.lineages(
            frame, self.body, self.world, self._odometry_frame
        )
        ground = set().union(*grounds)
        anchor = next((each for each in lineage if each in ground or each in vehicle), None)
        return anchor, bool(anchor) and anchor not in ground
