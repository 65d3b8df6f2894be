"""The settings of each source of obstacles. One that is None is left to the message."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from linrax_ros.errors import InputError
from linrax_ros.files import check_keys
from linrax_ros.safety.settings import Settings
from linrax_ros.safety.settings.declaration import (
    NUMBERS,
    Setting,
    convert_fields,
    declared,
    setting,
)
from linrax_ros.sensing.node_settings import STANDARD_SENSORS, NodeSettings

_STAMP_PLACES = ("auto", "start", "end")


# fmt: off
@dataclass(frozen=True, kw_only=True)
class Sensor:
    """What every source has."""

    kind: ClassVar[str]

    topic: str = setting(
        str, "", "", "The topic. If empty, the sensor's name.")
    timeout: float | None = setting(
        float, None, "s", "How long a message holds; 0 is for ever.", low=0.0)

    def __post_init__(self) -> None:
        convert_fields(self)
        for name in declared(self):
            if name.endswith("_sectors") and len(getattr(self, name)) % 2:
                raise InputError(f"{name}: expected pairs of angles, each from and to")
        for low, high in (("range_min", "range_max"), ("min_height", "max_height")):
            least, most = getattr(self, low, None), getattr(self, high, None)
            if least is not None and most is not None and least >= most:
                raise InputError(f"{low}: must be below {high}")


@dataclass(frozen=True, kw_only=True)
class ListSensor(Sensor):
    """A topic of `ObstacleArray`."""

    kind = "obstacles"


@dataclass(frozen=True, kw_only=True)
class MapSensor(Sensor):
    """A topic of `OccupancyGrid` that holds a map."""

    kind = "map"


@dataclass(frozen=True, kw_only=True)
class CostmapSensor(Sensor):
    """A topic of `OccupancyGrid` that holds a Nav2 costmap, and its `_updates`."""

    kind = "costmap"

    timeout: float | None = setting(
        float, 3.0, "s", "How long a grid or an update holds; 0 is for ever.", low=0.0)
    unknown_is_obstacle: bool = setting(
        bool, False, "", "Whether unknown cells are obstacles.")


@dataclass(frozen=True, kw_only=True)
class RangingSensor(Sensor):
    """A source that is reduced to a `Scan`."""

    error: float | None = setting(
        float, None, "m", "The most that a range may be out, if not `scan_error`.", low=0.0)
    layer: str = setting(
        str, "", "", "Sensors with the same layer clear each other's remembered returns.")
    range_min: float | None = setting(
        float, None, "m", "Replaces the message's least range.", low=0.0)
    range_max: float | None = setting(
        float, None, "m", "Replaces the message's greatest range.", low=0.001)


@dataclass(frozen=True, kw_only=True)
class RangeSensor(RangingSensor):
    """A topic of `Range`."""

    kind = "range"

    field_of_view: float | None = setting(
        float, None, "rad", "Replaces the message's field.", low=0.0, high=math.pi)
    no_return_values: tuple[float, ...] = setting(
        NUMBERS, (0.0,), "", "Ranges that stand for no return.")
    nan_is_no_return: bool = setting(
        bool, False, "", "Whether NaN stands for no return, rather than for a failed reading.")


@dataclass(frozen=True, kw_only=True)
class SweepingSensor(RangingSensor):
    """A source of many beams."""

    stamp_at: str = setting(
        str, "auto", "", "Which end of the sweep the driver stamps.", choices=_STAMP_PLACES)
    range_scale: float | None = setting(
        float, None, "m", "The length of one unit of the ranges or points.", low=1e-6)
    masked_sectors: tuple[float, ...] = setting(
        NUMBERS, (), "rad", "Pairs of bearings, anticlockwise from and to, that tell nothing.")
    ignore_own_returns: bool = setting(
        bool, True, "", "Whether returns from well inside the footprint are the robot itself.")
    min_beams: int = setting(
        int, 1, "", "What stands out on fewer neighbouring beams is a false return.",
        low=1, high=100)
    shows_free_space: bool = setting(
        bool, True, "", "Whether the space that its beams passed counts as seen.")


@dataclass(frozen=True, kw_only=True)
class ScanSensor(SweepingSensor):
    """A topic of `LaserScan`."""

    kind = "scan"

    confirm_lone_returns: bool = setting(
        bool, True, "", "Whether a lone return in space just seen free must be seen twice.")
    angle_min: float | None = setting(
        float, None, "rad", "Replaces the message's field.")
    angle_max: float | None = setting(
        float, None, "rad", "Replaces the message's field, and so decides the increment.")
    angle_increment: float | None = setting(
        float, None, "rad", "Replaces the message's field; `angle_max` is then ignored.")
    time_increment: float | None = setting(
        float, None, "s", "Replaces the message's field; negative if the last beam came first.")
    scan_time: float | None = setting(
        float, None, "s", "Replaces the message's field, which tells `time_increment`'s unit.",
        low=0.0, high=1.0)
    no_return_values: tuple[float, ...] = setting(
        NUMBERS, (0.0,), "", "Ranges that stand for no return.")
    nan_is_no_return: bool = setting(
        bool, False, "", "Whether NaN stands for no return, rather than for a failed reading.")


@dataclass(frozen=True, kw_only=True)
class CloudSensor(SweepingSensor):
    """A topic of `PointCloud2`."""

    kind = "cloud"

    range_min: float | None = setting(
        float, None, "m", "Nearer than this, low things are out of view. Unset, the rays tell.",
        low=0.0)
    range_max: float = setting(
        float, 10.0, "m", "Points that are farther over the ground are left out.", low=0.001)
    min_height: float = setting(
        float, 0.05, "m", "Lower points are floor. Heights are in the odometry's child frame.")
    max_height: float = setting(
        float, 2.0, "m", "The vehicle passes under higher points.")
    angle_increment: float = setting(
        float, 0.0175, "rad", "The width of a beam, which takes its nearest point.",
        low=0.001, high=0.2)
    sweep_time: float = setting(
        float, 0.0, "s", "How long one cloud takes to record.", low=0.0, high=1.0)
    clear_sectors: tuple[float, ...] = setting(
        NUMBERS, (), "rad", "Pairs of bearings between which no point means free space.")
# fmt: on


KINDS: dict[str, type[Sensor]] = {
    each.kind: each
    for each in (ScanSensor, CloudSensor, RangeSensor, CostmapSensor, MapSensor, ListSensor)
}
_KIND = Setting(str, "", "", "The type of source.", choices=tuple(KINDS))


def sensor_declarations(listed: Sequence[str], values: Mapping[str, Any]) -> dict[str, Setting]:
    """Return each `NAME.SETTING` that there is. The `NAME.kind` in `values` decide which."""
    return {
        f"{name}.{key}": each
        for name, owner in _owners(listed, values).items()
        for key, each in ({"kind": _KIND} | declared(owner)).items()
    }


def read_sensors(listed: Sequence[str], values: Mapping[str, Any]) -> dict[str, Sensor]:
    """Return the standard and the `listed` sensors by name, from values keyed `NAME.SETTING`."""
    sensors, known = {}, sensor_declarations(listed, values)
    for name, owner in _owners(listed, values).items():
        given = {key: value for key, value in values.items() if key.startswith(f"{name}.")}
        check_keys(given, [key for key in known if key.startswith(f"{name}.")], "parameters")
        own = {key.partition(".")[2]: value for key, value in given.items()}
        own.pop("kind", None)
        try:
            sensors[name] = owner(**own)
        except InputError as error:
            raise InputError(f"{name}.{error}") from None
    return sensors


def source_name(name: str, sensor: Sensor) -> str:
    """Return what the inbox and the log call this sensor."""
    return name if name == sensor.kind else f"{sensor.kind}:{name}"


def _owners(listed: Sequence[str], values: Mapping[str, Any]) -> dict[str, type[Sensor]]:
    owners, taken = {}, declared(Settings) | declared(NodeSettings)
    for name in (*STANDARD_SENSORS, *listed):
        if not re.fullmatch(r"[a-z]\w*", name, re.ASCII) or name in taken:
            raise InputError(f"sensors: {name!r} must be one word that names no other setting")
        kind = values.get(f"{name}.kind") or (name in KINDS and name)
        if not kind:
            raise InputError(f"{name}.kind: is missing; expected one of {_KIND.allowed}")
        owners[name] = KINDS[_KIND.convert(f"{name}.kind", kind)]
        if name in STANDARD_SENSORS and owners[name].kind != name:
            raise InputError(f"{name}.kind: must be {name}; give the sensor another name")
    return owners
