"""The settings that only the `safety_filter` node has."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from linrax_ros.errors import InputError
from linrax_ros.files import parse_yaml
from linrax_ros.safety.obstacles import Obstacle, ObstacleList
from linrax_ros.safety.obstacles.shapes import obstacle_from
from linrax_ros.safety.settings.declaration import WORDS, as_number, convert_fields, setting

NOMINAL_INPUTS = ("nominal_trajectory", "plan", "cmd_vel_in", "drive_in")
# These sensors exist whether or not `sensors` lists them.
STANDARD_SENSORS = ("obstacles", "scan", "map")
SWITCHED_INPUTS = (*NOMINAL_INPUTS, *STANDARD_SENSORS)


@dataclass(frozen=True, kw_only=True)
class NodeSettings:
    """How the filter is wired into a robot."""

    # fmt: off
    autostart: bool = setting(
        bool, True, "", "Whether the node configures and activates itself.")
    frame: str = setting(
        str, "", "", "The frame that the filter works in. If empty, that of the first odometry.")
    fixed_transforms: tuple[str, ...] = setting(
        WORDS, (), "m, rad",
        "Each `parent child x y yaw`, or `parent child x y z yaw pitch roll`: the child's pose.")
    transform_timeout: float = setting(
        float, 1.0, "s", "A moving tf2 transform that is older is refused.", low=0.001, live=True)
    static_obstacles: tuple[str, ...] = setting(
        WORDS, (), "m", "Obstacles in `frame`, each written as in a scenario.", live=True)
    inputs: tuple[str, ...] = setting(
        WORDS, SWITCHED_INPUTS, "", "Which of the standard inputs are read.",
        choices=SWITCHED_INPUTS)
    odom_topic: str = setting(
        str, "odom", "", "Where odometry comes from.")
    cmd_vel_in_topic: str = setting(
        str, "cmd_vel_in", "", "Where a twist comes from.")
    drive_in_topic: str = setting(
        str, "drive_in", "", "Where a car's speed and steering angle come from.")
    plan_topic: str = setting(
        str, "plan", "", "Where a path comes from.")
    nominal_trajectory_topic: str = setting(
        str, "nominal_trajectory", "", "Where timed inputs come from.")
    cmd_vel_out_topic: str = setting(
        str, "cmd_vel", "", "Where the twist goes; if empty, nowhere.")
    drive_out_topic: str = setting(
        str, "drive", "", "Where a car's speed and steering angle go; if empty, nowhere.")
    cmd_vel_stamped: bool | None = setting(
        bool, None, "", "Whether the twist is a `TwistStamped`. Unset, its subscribers decide.")
    stop_pub_timeout: float = setting(
        float, 0.0, "s", "How long an idle filter goes on sending stops; 0 is for ever.",
        low=0.0, live=True)
    shadow: bool = setting(
        bool, False, "", "Whether it only reports and draws what it would do, and sends nothing.")
    filtering: bool = setting(
        bool, True, "", "If false, the nominal is passed on, uncertified.", live=True)
    exempt_zones: tuple[str, ...] = setting(
        WORDS, (), "m", "Shapes, written as obstacles are, inside which nothing is filtered.",
        live=True)
    exempt_frame: str = setting(
        str, "", "", "The frame of those shapes, if not `frame`.", live=True)
    sensors: tuple[str, ...] = setting(
        WORDS, (), "", "The names of [sensors](sensors.md) to read, and to wait for.")
    footprint_topic: str = setting(
        str, "", "", "A topic of `Polygon` or `PolygonStamped` that sets `footprint`.")
    marker_period: float = setting(
        float, 0.075, "s", "The least time between markers, unless the mode changes.",
        low=0.0, high=0.25, live=True)
    # fmt: on

    def __post_init__(self) -> None:
        convert_fields(self)
        # Parameter files are read with their keys in lower case.
        object.__setattr__(self, "sensors", tuple(name.lower() for name in self.sensors))
        _ = self.obstacles, self.zones, self.transforms  # A bad entry is refused now, not later.

    @cached_property
    def obstacles(self) -> ObstacleList:
        return ObstacleList(_standing_shapes("static_obstacles", self.static_obstacles))

    @cached_property
    def zones(self) -> list[Obstacle]:
        return _standing_shapes("exempt_zones", self.exempt_zones)

    @cached_property
    def transforms(self) -> dict[str, tuple[str, np.ndarray]]:
        """Each child frame's parent, and the transform (4, 4) to it."""
        tree: dict[str, tuple[str, np.ndarray]] = {}
        for index, text in enumerate(self.fixed_transforms):
            name, words = f"fixed_transforms[{index}]", text.replace(",", " ").split()
            if len(words) not in (5, 8):
                forms = "'parent child x y yaw' or 'parent child x y z yaw pitch roll'"
                raise InputError(f"{name}: expected {forms}, got {text!r}")
            parent, child = (word.lstrip("/") for word in words[:2])
            root = parent
            while root in tree:
                root = tree[root][0]
            if child in tree or child == root:
                raise InputError(f"{name}: {child!r} would have two parents, or be its own")
            x, y, *rest = (as_number(name, word) for word in words[2:])
            z, *angles = rest if len(rest) > 1 else (0.0, *rest, 0.0, 0.0)
            matrix = np.eye(4)
            rotation = scipy.spatial.transform.Rotation.from_euler("ZYX", angles)
            matrix[:3] = np.column_stack([rotation.as_matrix(), (x, y, z)])
            tree[child] = parent, matrix
        return tree


def _standing_shapes(key: str, texts: tuple[str, ...]) -> list[Obstacle]:
    found = []
    for index, text in enumerate(texts):
        name = f"{key}[{index}]"
        entry = parse_yaml(text, name)
        try:
            found.append(obstacle_from(dict(entry)))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        if any(found[-1].velocity) or found[-1].velocity_error:
            raise InputError(f"{name}: cannot move; publish it on the topic `obstacles`")
    return found
