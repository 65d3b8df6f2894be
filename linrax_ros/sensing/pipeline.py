"""Puts each reading in the inbox, in the filter's frame, as soon as its transform is known."""

import math
from collections import deque
from concurrent.futures import Executor, Future
from dataclasses import replace

import numpy as np

from linrax_ros.models.setpoint import SetpointModel
from linrax_ros.safety import Path, Settings, Trajectory, Twist
from linrax_ros.safety.certificate.compiled_model import state_from
from linrax_ros.safety.nominals.placed import PlacedNominal
from linrax_ros.safety.obstacles import GridCover, ObstacleList, Scan, ScanCover
from linrax_ros.safety.obstacles.placed import PlacedCover
from linrax_ros.safety.pose import Placement
from linrax_ros.safety.reasons import Fault, PassingFault, Reason
from linrax_ros.safety.supervision.inbox import Inbox, kind_of, slot_of
from linrax_ros.sensing.clouds import reduce_cloud
from linrax_ros.sensing.false_returns import own_returns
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
_SPARE_PERIODS = 2  # it stops waiting this long before the last sweep goes stale
_UNREDUCED = " points"  # A cloud queues apart from the sweeps that are made of it.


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
        self._delayed: set[str] = set()
        self._reducing: dict[str, Future[list[Reading]]] = {}

    def take(self, inbox: Inbox, now: float, reading: Reading) -> None:
        """Keep a reading for `deliver`. Odometry, which places the rest, goes in at once."""
        slot = _queue_of(reading)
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
                self.drop(slot_of(reading.source))
            inbox.reject(now, reading.source, Fault.of(error))
            return
        if slot not in self._delayed:
            self._queues[slot] = deque(maxlen=_MOST_WAITING)
        self._queues[slot].append(reading)

    def deliver(self, inbox: Inbox, now: float) -> None:
        if not self._frames.odometry.motions:
            return
        self._collect(inbox, now)
        self._deliver(inbox, now, list(self._queues))
        if self._executor is None:
            self._deliver(inbox, now, self._collect(inbox, now))

    def forget_timed(self) -> None:
        """Drop all that bears a time, as after the clock jumps back."""
        self._frames.odometry.motions.clear()
        for slot in [*self._queues, *self._reducing]:
            if kind_of(slot) != "map":
                self.drop(slot)

    def drop(self, slot: str) -> None:
        """Forget what is waiting from one source."""
        self._reducing.pop(slot, None)
        for each in (slot, slot + _UNREDUCED):
            self._queues.pop(each, None)
            self._delayed.discard(each)

    def _deliver(self, inbox: Inbox, now: float, slots: list[str]) -> None:
        for slot in filter(self._queues.__contains__, slots):
            queue = self._queues[slot]
            self._delayed.discard(slot)
            while queue:
                again = self._try(inbox, now, queue[0])
                if slot in self._delayed or (again and len(queue) == 1):
                    break
                queue.popleft()
            else:
                del self._queues[slot]

    def _collect(self, inbox: Inbox, now: float) -> list[str]:
        """Take the clouds that have been reduced, and return their sources."""
        done = [source for source, future in self._reducing.items() if future.done()]
        readings = [each for source in done for each in self._reducing.pop(source).result()]
        for reading in readings:
            self.take(inbox, now, reading)
        return [reading.source for reading in readings]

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
            self._delayed.add(_queue_of(reading))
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
                if frame and isinstance(content, Twist):
                    frames.require_body(frame)
                inbox.put_nominal(now, content, source)
                return False
            case Trajectory() | Path():
                place = frames.locate(settings, frame, stamp)
                nominal = PlacedNominal(content, place.placement.pose)
                same = frame == frames.world
                return inbox.put_nominal(now, content if same else nominal, source) and place.drifts
            case Sweep():
                self._put_sweep(inbox, now, reading, content)
                return False
            case Cloud():
                return self._reduce(settings, reading, content)
            case Outline():
                self.footprint.take(settings, content, frame, stamp)
                inbox.excuse(source)
                return False
            case ObstacleList() | GridCover():
                place = frames.locate(settings, frame, stamp)
                cover = content if frame == frames.world else PlacedCover(content, place.placement)
                return inbox.put_obstacles(now, source, cover, stamp) and place.drifts
        raise TypeError(f"{type(content).__name__} cannot be placed")

    def _put_sweep(self, inbox: Inbox, now: float, reading: Reading, sweep: Sweep) -> None:
        settings, source, frames = inbox.settings, reading.source, self._frames
        start, end = sorted((sweep.first, sweep.last))
        stamp = min(end, now)
        spare = inbox.stale_at(source) - now - _SPARE_PERIODS * settings.control_period
        lead = end - frames.odometry.motions[-1].stamp
        patient = spare > 0 and now - end < settings.odom_timeout
        if lead > _LONGEST_EXTRAPOLATION and patient and frames.rides(reading.frame):
            raise TransformPending(Reason.STARTING, "waits for the odometry after it")

        doubt = Placement(sweep.origin, yaw_error=sweep.angle_error)
        path = frames.follow(settings, reading.frame, start, end, doubt)
        scan = sweep.scan.mirrored() if path.upside_down else sweep.scan
        if isinstance(sweep.sensor, ScanSensor) and sweep.sensor.ignore_own_returns and path.mount:
            scan = self._without_own_returns(settings, source, scan, path.mount)
        knots = path.knots if sweep.first <= sweep.last else path.knots[::-1]
        sensor = knots if sweep.in_order else enclosing(knots)
        cover = ScanCover(scan, sensor, settings, sweep.sensor.layer, sweep.shows_free_space)
        inbox.put_obstacles(now, source, cover, stamp)

    def _without_own_returns(
        self, settings: Settings, source: str, scan: Scan, mount: Placement
    ) -> Scan:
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

    def _reduce(self, settings: Settings, reading: Reading, cloud: Cloud) -> bool:
        """Return whether the cloud must wait for the last one to be done."""
        frames = self._frames
        if reading.source in self._reducing:
            return True
        mount = frames.transforms.matrix(frames.body, reading.frame, reading.stamp)
        if not frames.rides(reading.frame):
            text = f"frame_id: {reading.frame!r} is not on the vehicle, so the rays are unknown"
            raise Fault(Reason.WRONG_FRAME, f"{text}; publish the cloud in its sensor's frame")
        work = settings, reading._replace(frame=frames.body), cloud, mount
        if self._executor is None:
            self._reducing[reading.source] = Future()
            self._reducing[reading.source].set_result(_reduced(*work))
        else:
            self._reducing[reading.source] = self._executor.submit(_reduced, *work)
        return False


def _queue_of(reading: Reading) -> str:
    return slot_of(reading.source) + _UNREDUCED * isinstance(reading.content, Cloud)


def _reduced(
    settings: Settings, reading: Reading, cloud: Cloud, mount: np.ndarray
) -> list[Reading]:
    sensor = cloud.sensor
    try:
        origin, far, near = reduce_cloud(cloud.points, mount, settings, sensor)
    except Exception as error:  # No message may end the node.
        return [reading._replace(content=Fault.of(error))]
    first = reading.stamp - sensor.sweep_time * (sensor.stamp_at != "start")
    last = reading.stamp + sensor.sweep_time * (sensor.stamp_at != "end")
    sweep = Sweep(far, first, last, sensor, sensor.shows_free_space, in_order=False, origin=origin)
    # It passes over low things, so it must clear nothing that a shared layer remembers.
    tall = sweep._replace(scan=near, sensor=replace(sensor, layer=""), shows_free_space=False)
    return [
        reading._replace(content=sweep),
        reading._replace(source=f"{reading.source} near", content=tall),
    ]
