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
    with np.errstate(invalid="ignore"):  # A signalling NaN is a NaN like any other.
        return np.array(points, dtype=float).reshape(3, -1).T


def reduce_cloud(
    points: ArrayLike, mount: ArrayLike, settings: Settings, sensor: CloudSensor | None = None
) -> CloudScans:
    """Return the nearest point of the band at each bearing, and how far the rays passed.

    Args:
        points: (N, 3), in the sensor's frame. Those that are not finite, or zero, are left out.
        mount: (4, 4), which takes the sensor's frame to the vehicle's.
    """
    sensor, mount = sensor or CloudSensor(), np.asarray(mount, dtype=float)
    x, y, rise = _rays(points, mount, sensor)
    count = round(math.tau / sensor.angle_increment)
    step, origin = math.tau / count, complex(*mount[:2, 3])
    bearings, distances = step * np.arange(count), np.sqrt(x * x + y * y)
    beams = np.rint(np.arctan2(y, x) / step).astype(np.intp) % count
    heights = rise + mount[2, 3]
    floor = heights < sensor.min_height
    in_band = ~floor & (heights <= sensor.max_height)

    def least(values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        found = np.full(count, math.inf)
        np.minimum.at(found, beams[chosen], values[chosen])
        return found

    if sensor.ignore_own_returns:
        error = settings.scan_error if sensor.error is None else sensor.error
        nearest = least(distances, in_band)
        nearest[np.isinf(nearest)] = math.nan
        own = own_returns(origin + nearest * np.exp(1j * bearings), settings, error)
        suspects = np.flatnonzero(own[beams] & in_band)
        places = origin + x[suspects] + 1j * y[suspects]
        in_band[suspects[inside_body(places, settings, error)]] = False

    # Where each ray, or its extension, comes down to the lowest obstacle.
    drop = mount[2, 3] - sensor.min_height
    falls = (rise < 0) & (floor | in_band) if drop > 0 else floor
    crossings = distances * drop / np.maximum(-rise, _LEAST_RANGE) if drop > 0 else distances
    blind_to = least(crossings, falls)
    blind = _blind_range(blind_to, sensor)
    passed = np.maximum(-least(-crossings, floor), -least(-distances, in_band)).clip(min=0)
    clear = in_sectors(bearings, sensor.clear_sectors)
    passed[clear] = sensor.range_max
    masked = in_sectors(bearings, sensor.masked_sectors)

    def scan(low: float, high: float, seen_to: np.ndarray) -> Scan:
        ranges = least(distances, in_band & (distances >= low) & (distances <= high))
        blank = masked | lone_returns(ranges, step, sensor.min_beams)
        ranges[blank] = math.inf
        return Scan(ranges, 0.0, step, low, high, 0.0, seen_to * ~blank, sensor.error)

    near = scan(0.0, blind, passed)
    sees_low = (blind_to <= blind) | clear | (sensor.range_min is not None or blind == _LEAST_RANGE)
    far = scan(blind, sensor.range_max, passed * (sees_low & np.isinf(near.ranges)))
    return CloudScans(Pose(origin.real, origin.imag), far, near)


def _rays(points: ArrayLike, mount: np.ndarray, sensor: CloudSensor) -> list[np.ndarray]:
    """Return the x, y and z of each usable point from the sensor, along the vehicle's axes."""
    given = np.asarray(points, dtype=float)
    if given.ndim != 2 or given.shape[1] != 3:
        raise InputError(f"points: expected the shape (N, 3), got {given.shape}")
    if mount.shape != (4, 4) or not np.isfinite(mount).all():
        raise InputError(f"mount: expected finite numbers of the shape (4, 4), got {mount.shape}")
    columns = given.T * (sensor.range_scale or 1.0)
    size = np.abs(columns).max(axis=0)
    x, y, z = columns[:, (size > _LEAST_RANGE) & (size < _MOST_RANGE)]
    if len(given) and not len(x) and not sensor.clear_sectors:
        text = "data: every point is NaN or zero, as from a covered sensor"
        raise Fault(Reason.NOT_FINITE, f"{text}; if that is open space, set its clear_sectors")
    # A matrix product would wake BLAS's threads, which take the control thread's core.
    return [row[0] * x + row[1] * y + row[2] * z for row in mount[:3]]


def _blind_range(blind_to: np.ndarray, sensor: CloudSensor) -> float:
    """A cloud whose rays never come down, such as a plane of points, is read like a lidar."""
    known = blind_to[blind_to < sensor.range_max]
    if sensor.range_min is None and len(known):
        return max(float(np.quantile(known, _BLIND_QUANTILE)), _LEAST_RANGE)
    return max(sensor.range_min or 0.0, _LEAST_RANGE)
