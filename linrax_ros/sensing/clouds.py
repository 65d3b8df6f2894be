"""Reads a `PointCloud2`, and reduces the points within a band of heights to scans."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from linrax_ros.errors import InputError
from linrax_ros.safety.obstacles import Scan
from linrax_ros.safety.pose import Pose
from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.safety.settings import Settings
from linrax_ros.sensing.false_returns import in_sectors, inside_body, lone_returns, own_returns
from linrax_ros.sensing.sensor_settings import CloudSensor

# By `PointField.datatype`.
_TYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), start=1))
_LEAST_RANGE = 1e-3  # metres; drivers write a ray with no return as the origin
_MOST_RANGE = 1e6
# The blind zone is taken to be what this share of the beams sees past. The rest show nothing free.
_BLIND_QUANTILE = 0.9


class CloudScans(NamedTuple):
    """A cloud as two scans from `origin`, in the vehicle's frame.

    `far` begins where the lowest obstacle comes into view. `near` holds the taller things before.
    """

    origin: Pose
    far: Scan
    near: Scan


class _Rays(NamedTuple):
    """Points, each by its beam, its distance over the ground and its height from the sensor."""

    beams: np.ndarray
    distances: np.ndarray
    rises: np.ndarray
    beam_count: int

    @classmethod
    def of(
        cls, x: np.ndarray, y: np.ndarray, rise: np.ndarray, chosen: np.ndarray, count: int
    ) -> "_Rays":
        indices = np.flatnonzero(chosen)
        x, y = x[indices], y[indices]
        beams = np.rint(np.arctan2(y, x) * (count / math.tau)).astype(np.intp)
        beams[beams < 0] += count
        return cls(beams, np.sqrt(x * x + y * y), rise[indices], count)

    def least(self, values: np.ndarray) -> np.ndarray:
        """Return each beam's least value, which is infinite where it has no point."""
        found = np.full(self.beam_count, math.inf, values.dtype)
        np.minimum.at(found, self.beams, values)
        return found.astype(float)

    def crossings(self, drop: float) -> np.ndarray:
        """Return the distance at which each has fallen by `drop`; infinite if it never does."""
        distances = self.distances * drop / np.maximum(-self.rises, _LEAST_RANGE)
        return np.where(self.rises < 0, distances, math.inf)


def read_points(message: Any) -> np.ndarray:
    """Return (N, 3) points of any object with a `PointCloud2`'s fields, or raise `InputError`."""
    height, width, step = message.height, message.width, message.point_step
    if not height * width:
        return np.empty((0, 3))
    data, row = memoryview(message.data), width * step
    # Drivers often leave row_step stale, which does no harm where rows have no padding.
    row_step = row if data.nbytes == height * row else message.row_step
    if row_step < row or data.nbytes != height * row_step:
        text = f"data: holds {data.nbytes} bytes, not {width} by {height} points of {step}"
        raise Fault(Reason.RAGGED_MESSAGE, text)
    fields, points = {each.name.lower(): each for each in message.fields}, []
    for name in "xyz":
        if name not in fields or fields[name].datatype not in _TYPES:
            raise Fault(Reason.BAD_VALUE, f"fields: have no number {name!r}, in {list(fields)}")
        kind = np.dtype((">" if message.is_bigendian else "<") + _TYPES[fields[name].datatype])
        if fields[name].offset + kind.itemsize > step:
            raise Fault(Reason.RAGGED_MESSAGE, f"fields: {name!r} ends past point_step, {step}")
        points.append(
            np.ndarray((height, width), kind, data, fields[name].offset, (row_step, step))
        )
    return np.array(points).reshape(3, -1).T


def reduce_cloud(
    points: ArrayLike, mount: ArrayLike, settings: Settings, sensor: CloudSensor | None = None
) -> CloudScans:
    """Return the nearest point of the band at each bearing, and how far the rays passed.

    Args:
        points: (N, 3), in the sensor's frame. Those that are not finite, or zero, are left out.
        mount: (4, 4), which takes the sensor's frame to the vehicle's.
    """
    sensor, mount = sensor or CloudSensor(), np.asarray(mount, dtype=float)
    count = round(math.tau / sensor.angle_increment)
    step, origin = math.tau / count, complex(*mount[:2, 3])
    bearings, height = step * np.arange(count), float(mount[2, 3])
    x, y, rise = _rays(points, mount, sensor)
    under, over = rise < sensor.min_height - height, rise > sensor.max_height - height
    floor, band = (_Rays.of(x, y, rise, chosen, count) for chosen in (under, ~under & ~over))
    if sensor.ignore_own_returns:
        band = _without_own(band, origin, bearings, settings, sensor)

    # Where each ray, or its extension, comes down to the lowest obstacle.
    drop = height - sensor.min_height
    crossings = floor.crossings(drop) if drop > 0 else floor.distances
    blind_to = floor.least(crossings)
    if drop > 0:
        blind_to = np.minimum(blind_to, band.least(band.crossings(drop)))
    blind = _blind_range(blind_to, sensor)
    passed = -np.minimum(floor.least(-crossings), band.least(-band.distances)).clip(max=0)
    clear = in_sectors(bearings, sensor.clear_sectors)
    passed[clear] = sensor.range_max
    masked = in_sectors(bearings, sensor.masked_sectors)

    def scan(low: float, high: float, seen_to: np.ndarray) -> Scan:
        ranges = band.least(np.where(band.distances >= low, band.distances, math.inf))
        ranges[ranges > high] = math.inf
        blank = masked | lone_returns(ranges, step, sensor.min_beams)
        ranges[blank] = math.inf
        return Scan(ranges, 0.0, step, low, high, 0.0, seen_to * ~blank, sensor.error)

    near = scan(0.0, blind, passed)
    sees_low = (blind_to <= blind) | clear | (sensor.range_min is not None or blind == _LEAST_RANGE)
    far = scan(blind, sensor.range_max, passed * (sees_low & np.isinf(near.ranges)))
    return CloudScans(Pose(origin.real, origin.imag), far, near)


def _rays(points: ArrayLike, mount: np.ndarray, sensor: CloudSensor) -> list[np.ndarray]:
    """Return the x, y and z of each usable point from the sensor, along the vehicle's axes."""
    given = np.asarray(points)
    if given.ndim != 2 or given.shape[1] != 3:
        raise InputError(f"points: expected the shape (N, 3), got {given.shape}")
    if mount.shape != (4, 4) or not np.isfinite(mount).all():
        raise InputError(f"mount: expected finite numbers of the shape (4, 4), got {mount.shape}")
    # Single precision resolves far less than a range's error, and takes half the time.
    with np.errstate(invalid="ignore", over="ignore"):
        x, y, z = given.T.astype(np.float32, copy=False) * (sensor.range_scale or 1.0)
        squares = x * x + y * y + z * z
    usable = np.flatnonzero((squares > _LEAST_RANGE**2) & (squares < _MOST_RANGE**2))
    x, y, z = x[usable], y[usable], z[usable]
    if len(given) and not len(x) and not sensor.clear_sectors:
        text = "data: every point is NaN or zero, as from a covered sensor"
        raise Fault(Reason.NOT_FINITE, f"{text}; if that is open space, set its clear_sectors")
    # A matrix product would wake BLAS's threads, which take the control thread's core.
    return [row[0] * x + row[1] * y + row[2] * z for row in mount[:3].tolist()]


def _without_own(
    band: _Rays, origin: complex, bearings: np.ndarray, settings: Settings, sensor: CloudSensor
) -> _Rays:
    error = settings.scan_error if sensor.error is None else sensor.error
    nearest, directions = band.least(band.distances), np.exp(1j * bearings)
    nearest[np.isinf(nearest)] = math.nan
    own = own_returns(origin + nearest * directions, settings, error)[band.beams]
    if not own.any():
        return band
    places = origin + band.distances[own] * directions[band.beams[own]]
    own[own] = inside_body(places, settings, error)
    return _Rays(band.beams[~own], band.distances[~own], band.rises[~own], band.beam_count)


def _blind_range(blind_to: np.ndarray, sensor: CloudSensor) -> float:
    """A cloud whose rays never come down, such as a plane of points, is read like a lidar."""
    known = blind_to[blind_to < sensor.range_max]
    if sensor.range_min is None and len(known):
        return max(float(np.quantile(known, _BLIND_QUANTILE)), _LEAST_RANGE)
    return max(sensor.range_min or 0.0, _LEAST_RANGE)
