"""Puts each reading in the inbox, in the filter's frame, as soon as its transform is known."""

import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from linrax_ros.models.setpoint import SetpointModel
from linrax_ros.safety import Path, Settings, Trajectory, Twist
from linrax_ros.safety.certificate.compiled_model import state_from
from linrax_ros.safety.nominals.placed import PlacedNominal
from linrax_ros.safety.obstacles import GridCover, ObstacleList, Scan, ScanCover
from linrax_ros.safety.obstacles.beams import Beams
from linrax_ros.safety.obstacles.placed import PlacedCover
from linrax_ros.safety.pose import Placement
from linrax_ros.safety.reasons import Fault, PassingFault, Reason
from linrax_ros.safety.supervision.inbox import Inbox, kind_of, slot_of
from linrax_ros.sensing.clouds import reduce_cloud
from linrax_ros.sensing.false_returns import own_returns, without_new_specks
from linrax_ros.sensing.footprints import FootprintFollower, Outline
from linrax_ros.sensing.frames import Frames
from linrax_ros.sensing.messages import Tracking
from linrax_ros.sensing.quirks import Quirks
from linrax_ros.sensing.readers import Cloud, Reading
from linrax_ros.sensing.sensor_settings import ScanSensor
from linrax_ros.sensing.sweep import Sweep
from linrax_ros.sensing.track import enclosing
from linrax_ros.sensing.transforms import TransformPending

_MOST_WAITING = 64  # readings of one source
# Seconds past the newest odometry. A later sweep waits for the next, which places it far better.
_LONGEST_EXTRAPOLATION = 0.03
_GROUND_FRAMES = ("earth", "map", "odom", "world")  # REP 105's names, and a common one
_SPARE_PERIODS = 2  # it stops waiting this long before the last sweep goes stale


class _Reduction(NamedTuple):
    """A cloud that is being turned into covers, by source."""

    covers: Future[dict[str, ScanCover]]
    stamp: float
    settings: Settings


class Pipeline:
    """A new reading replaces its source's last one, unless that only waits for its transform.

    Clouds are reduced on `executor`, if there is one.
    """

    def __init__(
        self, frames: Frames, quirks: Quirks | None = None, executor: Executor | None = None
    ) -> None:
        self.footprint = FootprintFollower(frames)
        self._frames, self._quirks, self._executor = frames, quirks or Quirks(), executor
        self._queues: dict[str, deque[Reading]] = {}
        self._path: Path | None = None
        self._last_scans: dict[str, Callable[[], Beams]] = {}
        self._delayed: set[str] = set()
        self._reducing: dict[str, _Reduction] = {}

    def take(self, inbox: Inbox, now: float, reading: Reading) -> None:
        """Keep a reading for `deliver`. Odometry, which places the rest, goes in at once."""
        slot = slot_of(reading.source)
        try:
            if isinstance(reading.content, Fault):
                raise reading.content
            if isinstance(reading.content, Tracking):
                self._track(inbox, now, reading.frame, reading.content)
                return
            # Kept until its time came, it would pass for fresher than it is.
            if kind_of(slot) != "map":
                inbox.require_past(now, reading.stamp)
        except Exception as error:  # No message may end the node.
            if not isinstance(error, PassingFault):
                self.drop(slot)
            inbox.reject(now, reading.source, Fault.of(error))
            return
        if slot not in self._delayed:
            self._queues[slot] = deque(maxlen=_MOST_WAITING)
        self._queues[slot].append(reading)

    def deliver(self, inbox: Inbox, now: float) -> None:
        if not self._frames.odometry.motions:
            return
        self._collect(inbox, now)
        for slot, queue in list(self._queues.items()):
            self._delayed.discard(slot)
            while queue:
                again = self._try(inbox, now, queue[0])
                if slot in self._delayed or (again and len(queue) == 1):
                    break
                queue.popleft()
            else:
                del self._queues[slot]
        self._collect(inbox, now)

    def forget_timed(self) -> None:
        """Drop all that bears a time, as after the clock jumps back."""
        self._frames.odometry.motions.clear()
        self._last_scans.clear()
        for slot in [*self._queues, *self._reducing]:
            if kind_of(slot) != "map":
                self.drop(slot)

    def drop(self, slot: str) -> None:
        """Forget what is waiting from one source."""
        self._reducing.pop(slot, None)
        self._queues.pop(slot, None)
        self._delayed.discard(slot)

    def _collect(self, inbox: Inbox, now: float) -> None:
        """Hand over the clouds that have been reduced, unless the bounds have changed since."""
        for source in [name for name, each in self._reducing.items() if each.covers.done()]:
            covers, stamp, settings = self._reducing.pop(source)
            try:
                for name, cover in covers.result().items() if settings is inbox.settings else ():
                    inbox.put_obstacles(now, name, cover, stamp)
            except Exception as error:  # No message may end the node.
                inbox.reject(now, source, Fault.of(error))

    def _track(self, inbox: Inbox, now: float, frame: str, tracking: Tracking) -> None:
        motion = self._frames.track(frame, *tracking)
        # Such a model keeps its side slip apart, so its speed is the forward part alone.
        forward_only = isinstance(inbox.settings.vehicle, SetpointModel)
        speed = motion.ahead if forward_only else motion.speed
        state = state_from(inbox.settings.vehicle, *motion.pose, speed, motion.turn_rate)
        if inbox.put_odometry(now, motion.stamp, state):
            self._frames.odometry.add(motion)

    def _try(self, inbox: Inbox, now: float, reading: Reading) -> bool:
        """Return whether the reading must be placed again next cycle."""
        slot = slot_of(reading.source)
        try:
            return self._put(inbox, now, reading)
        except TransformPending as fault:
            self._delayed.add(slot)
            if slot != "nominal" and slot not in inbox.covers:
                inbox.reject(now, reading.source, fault)
        except Exception as error:  # No message may end the node.
            inbox.reject(now, reading.source, Fault.of(error))
        # Its transform may yet come, but a stream will have sent another by then.
        return not isinstance(reading.content, Sweep | Cloud | Twist)

    def _put(self, inbox: Inbox, now: float, reading: Reading) -> bool:
        (source, frame, stamp, content), frames = reading, self._frames
        settings = inbox.settings
        match content:
            case Twist() | Trajectory(states=None):
                # Without a frame a twist is the vehicle's, as is the custom. Inputs have none.
                if frame and type(content) is Twist:
                    self._require_own_frame(source, frame)
                inbox.put_nominal(now, content, source)
                return False
            case Trajectory() | Path():
                if isinstance(content, Path):
                    content.resume(self._path or content)
                    self._path = content
                place = frames.locate(settings, frame, stamp)
                nominal = PlacedNominal(content, place.placement.pose)
                same = frame == frames.world
                return inbox.put_nominal(now, content if same else nominal, source) and place.drifts
            case Sweep():
                self._put_sweep(inbox, now, reading, content)
                return False
            case Cloud():
                return self._reduce(inbox, now, reading, content)
            case Outline():
                self.footprint.take(settings, content, frame, stamp)
                inbox.excuse(source)
                return False
            case ObstacleList() | GridCover():
                place = frames.locate(settings, frame, stamp)
                cover = content if frame == frames.world else PlacedCover(content, place.placement)
                return inbox.put_obstacles(now, source, cover, stamp) and place.drifts
        raise TypeError(f"{type(content).__name__} cannot be placed")

    def _require_own_frame(self, source: str, frame: str) -> None:
        if self._frames.is_known(frame) or frame in _GROUND_FRAMES:
            self._frames.require_body(frame)
        else:  # The stock joystick node writes its own name there.
            self._quirks.of(source)(f"frame_id: {frame!r} is no known frame; the vehicle's is used")

    def _await_odometry(self, inbox: Inbox, now: float, reading: Reading, end: float) -> None:
        settings, frames = inbox.settings, self._frames
        spare = inbox.stale_at(reading.source) - now - _SPARE_PERIODS * settings.control_period
        lead = end - frames.odometry.motions[-1].stamp
        patient = spare > 0 and now - end < settings.odom_timeout
        if lead > _LONGEST_EXTRAPOLATION and patient and frames.rides(reading.frame):
            raise TransformPending(Reason.STARTING, "waits for the odometry after it")

    def _put_sweep(self, inbox: Inbox, now: float, reading: Reading, sweep: Sweep) -> None:
        settings, source = inbox.settings, reading.source
        start, end = sorted((sweep.first, sweep.last))
        self._await_odometry(inbox, now, reading, end)
        doubt = Placement(yaw_error=sweep.angle_error)
        path = self._frames.follow(settings, reading.frame, start, end, doubt)
        scan = sweep.scan.mirrored() if path.upside_down else sweep.scan
        if isinstance(sweep.sensor, ScanSensor) and sweep.sensor.ignore_own_returns and path.mount:
            scan = self._without_own_returns(settings, source, scan, path.mount)
        knots = path.knots if sweep.first <= sweep.last else path.knots[::-1]
        if isinstance(sweep.sensor, ScanSensor) and sweep.sensor.confirm_lone_returns:
            beams, before = (
                partial(Beams, scan, knots, settings.scan_error),
                self._last_scans.get(source),
            )
            self._last_scans[source] = beams
            scan = without_new_specks(scan, beams, before) if before else scan
        cover = ScanCover(scan, knots, settings, sweep.sensor.layer, sweep.shows_free_space)
        inbox.put_obstacles(now, source, cover, min(end, now))

    def _without_own_returns(
        self, settings: Settings, source: str, scan: Scan, mount: Placement
    ) -> Scan:
        if not (scan.ranges < settings.footprint_radius + math.hypot(*mount.pose[:2])).any():
            return scan
        # What is too close to measure lies no farther out than `range_min`.
        ranges = np.where(scan.ranges == math.inf, math.nan, scan.ranges.clip(min=scan.range_min))
        points = mount.pose.place_complex(ranges * np.exp(1j * scan.angles(np.arange(len(ranges)))))
        error = settings.scan_error if scan.error is None else scan.error
        error += mount.position_error + mount.spread * 2 * settings.footprint_radius
        own = own_returns(points, settings, error)
        if not own.any():
            return scan
        if (own | np.isnan(scan.ranges)).all():
            text = "ranges: all lie inside the footprint, as from a covered lidar"
            raise Fault(Reason.BAD_VALUE, f"{text}; if not, set the sensor's range_scale")
        self._quirks.of(source)("ranges: returns inside the footprint are taken for the robot")
        return replace(scan, ranges=np.where(own, math.nan, scan.ranges))

    def _reduce(self, inbox: Inbox, now: float, reading: Reading, cloud: Cloud) -> bool:
        """Return whether the cloud must wait for the last one to be done."""
        settings, frames, sensor = inbox.settings, self._frames, cloud.sensor
        if reading.source in self._reducing:
            return True
        mount = frames.transforms.matrix(frames.body, reading.frame, reading.stamp)
        if not frames.rides(reading.frame):
            text = f"frame_id: {reading.frame!r} is not on the vehicle, so the rays are unknown"
            raise Fault(Reason.WRONG_FRAME, f"{text}; publish the cloud in its sensor's frame")
        start = reading.stamp - sensor.sweep_time * (sensor.stamp_at != "start")
        end = min(reading.stamp + sensor.sweep_time * (sensor.stamp_at != "end"), now)
        self._await_odometry(inbox, now, reading, end)
        vehicle = enclosing(frames.odometry.knots(settings, start, max(end, reading.stamp)))
        work = reading.source, cloud, mount, vehicle, settings
        if self._executor is None:
            covers: Future[dict[str, ScanCover]] = Future()
            covers.set_result(_covers_of(*work))
        else:
            covers = self._executor.submit(_covers_of, *work)
        self._reducing[reading.source] = _Reduction(covers, reading.stamp, settings)
        return False


def _covers_of(
    source: str, cloud: Cloud, mount: np.ndarray, vehicle: Placement, settings: Settings
) -> dict[str, ScanCover]:
    origin, far, near = reduce_cloud(cloud.points, mount, settings, cloud.sensor)
    place = vehicle.then(Placement(origin))
    return {
        source: ScanCover(far, place, settings, cloud.sensor.layer, cloud.sensor.shows_free_space),
        # It passes over low things, so it must clear nothing that a shared layer remembers.
        f"{source} near": ScanCover(near, place, settings, shows_free_space=False),
    }
